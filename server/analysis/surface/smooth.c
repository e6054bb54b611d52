// Each vertex moves towards its neighbours, and then back along its normal by as much as the
// surface around it sank. That is surface diffusion, which keeps volume locally. Taubin's filter
// would not do: to it a bronchus four vertices round is a ripple, and it closes it.
#include "server/analysis/surface/smooth.h"

static const float STEP = 0.6F;
enum { SPREADING_PASSES = 2 };

typedef struct {
    const Fans *fans;
    Mesh *mesh;
    float *moves;
    float *swept; // For each vertex: the volume that its move sweeps, and its area.
} Smoothing;

static void plan_moves(void *context, size_t first, size_t end) {
    const Smoothing *job = context;
    const Fans *fans = job->fans;
    for (size_t v = first; v < end; v++) {
        Vec3 at = mesh_vertex(job->mesh, v), pull = {0}, area = {0};
        for (uint32_t b = fans->start[v]; b < fans->start[v + 1]; b++) {
            Vec3 next = vec_sub(mesh_vertex(job->mesh, fans->blades[b].next), at);
            Vec3 last = vec_sub(mesh_vertex(job->mesh, fans->blades[b].last), at);
            pull = vec_add(pull, next);
            area = vec_add(area, vec_cross(next, last));
        }
        uint32_t blades = fans->start[v + 1] - fans->start[v];
        Vec3 move = vec_scale(pull, blades ? STEP / (float)blades : 0);
        double size = vec_length(area);
        vec_store(job->moves + 3 * v, move);
        vec_store(job->mesh->normals + 3 * v,
                  size > 0 ? vec_scale(area, 1 / size) : (Vec3){0, 0, 1});
        job->swept[2 * v] = (float)vec_dot(move, area);
        job->swept[2 * v + 1] = (float)size;
    }
}

static void make_moves(void *context, size_t first, size_t end) {
    const Smoothing *job = context;
    for (size_t v = first; v < end; v++) {
        float area = job->swept[2 * v + 1], rise = area > 0 ? job->swept[2 * v] / area : 0;
        for (size_t n = 3 * v; n < 3 * v + 3; n++)
            job->mesh->positions[n] += job->moves[n] - rise * job->mesh->normals[n];
    }
}

bool fans_smooth(const Fans *fans, Mesh *mesh, int passes, Error *error) {
    SCOPED_FREE float *moves = memory_try(mesh->vertex_count, 3 * sizeof(float), error);
    SCOPED_FREE float *swept = memory_try(mesh->vertex_count, 2 * sizeof(float), error);
    if (!moves || !swept)
        return false;
    Smoothing job = {fans, mesh, moves, swept};
    vertices_for(mesh->vertex_count, plan_moves, &job);
    for (int pass = 0; pass < passes; pass++) {
        if (!fans_average(fans, swept, 2, SPREADING_PASSES, error))
            return false;
        vertices_for(mesh->vertex_count, make_moves, &job);
        vertices_for(mesh->vertex_count, plan_moves, &job);
    }
    return true;
}

bool fans_smooth_normals(const Fans *fans, Mesh *mesh, int passes, Error *error) {
    if (!fans_average(fans, mesh->normals, 3, passes, error))
        return false;
    for (float *normal = mesh->normals; normal < mesh->normals + 3 * mesh->vertex_count;
         normal += 3)
        vec_store(normal, vec_unit(vec_load(normal)));
    return true;
}

bool mesh_smooth(Mesh *mesh, int passes, Error *error) {
    SCOPED(Fans) fans = fans_create(mesh, error);
    return fans && fans_smooth(fans, mesh, passes, error);
}
