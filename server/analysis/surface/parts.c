#include "server/analysis/surface/parts.h"

#include <meshoptimizer.h>
#include <string.h>

#include "server/analysis/surface/locator.h"

Mesh *mesh_subset(const Mesh *mesh, const uint32_t *indices, size_t triangle_count, Error *error) {
    size_t count = mesh->vertex_count;
    SCOPED_FREE uint32_t *places = memory_try(count, sizeof *places, error);
    if (!places)
        return NULL;
    size_t kept = meshopt_optimizeVertexFetchRemap(places, indices, 3 * triangle_count, count);
    SCOPED(Mesh) part = mesh_create(kept, triangle_count, error);
    if (part && mesh->values)
        part->values = memory_try(kept, sizeof(float), error);
    if (!part || (mesh->values && !part->values))
        return NULL;
    meshopt_remapIndexBuffer(part->indices, indices, 3 * triangle_count, places);
    meshopt_remapVertexBuffer(part->positions, mesh->positions, count, 3 * sizeof(float), places);
    meshopt_remapVertexBuffer(part->normals, mesh->normals, count, 3 * sizeof(float), places);
    if (mesh->values)
        meshopt_remapVertexBuffer(part->values, mesh->values, count, sizeof(float), places);
    return STEAL(part);
}

static uint32_t find_root(uint32_t *parents, uint32_t vertex) {
    while (parents[vertex] != vertex)
        vertex = parents[vertex] = parents[parents[vertex]];
    return vertex;
}

// Gives all vertices of one closed shell the same number: that of one of them.
static void find_shells(const Mesh *mesh, uint32_t *shells) {
    for (uint32_t v = 0; v < mesh->vertex_count; v++)
        shells[v] = v;
    for (size_t corner = 0; corner < 3 * mesh->triangle_count; corner++) {
        uint32_t a = find_root(shells, mesh->indices[corner]);
        uint32_t b = find_root(shells, mesh->indices[corner - corner % 3]);
        shells[a] = shells[b] = a < b ? a : b;
    }
    for (uint32_t v = 0; v < mesh->vertex_count; v++)
        shells[v] = find_root(shells, v);
}

static Mesh *chosen_shells(const Mesh *mesh, const uint32_t *shells, const bool *chosen,
                           Error *error) {
    SCOPED_FREE uint32_t *indices = memory_try(mesh->triangle_count, 3 * sizeof *indices, error);
    if (!indices)
        return NULL;
    size_t count = 0;
    for (size_t t = 0; t < mesh->triangle_count; t++)
        if (chosen[shells[mesh->indices[3 * t]]])
            memcpy(indices + 3 * count++, mesh->indices + 3 * t, 3 * sizeof *indices);
    return mesh_subset(mesh, indices, count, error);
}

Mesh *mesh_largest_part(const Mesh *mesh, Error *error) {
    SCOPED_FREE uint32_t *shells = memory_try(mesh->vertex_count, sizeof *shells, error);
    SCOPED_FREE double *volumes = memory_try(mesh->vertex_count, sizeof *volumes, error);
    SCOPED_FREE bool *chosen = memory_try(mesh->vertex_count, sizeof *chosen, error);
    if (!shells || !volumes || !chosen)
        return NULL;
    find_shells(mesh, shells);
    for (size_t t = 0; t < mesh->triangle_count; t++)
        volumes[shells[mesh->indices[3 * t]]] += vec_dot(
            mesh_corner(mesh, t, 0), vec_cross(mesh_corner(mesh, t, 1), mesh_corner(mesh, t, 2)));
    size_t largest = 0;
    for (size_t v = 0; v < mesh->vertex_count; v++)
        largest = volumes[v] > volumes[largest] ? v : largest;
    chosen[largest] = true;
    SCOPED(Mesh) outside = chosen_shells(mesh, shells, chosen, error);
    SCOPED(MeshLocator) locator = outside ? locator_create(outside, error) : NULL;
    if (!locator)
        return NULL;
    for (size_t v = 0; v < mesh->vertex_count; v++)
        chosen[v] |= volumes[v] < 0 && locator_encloses(locator, mesh_vertex(mesh, v));
    return chosen_shells(mesh, shells, chosen, error);
}
