#include "server/analysis/airways/skeleton.h"

#include "server/analysis/airways/heap.h"
#include "server/analysis/airways/outline.h"

// A branch reaches this far from the middle of its parent: so many of its radii, and a little more.
static const double BRANCH_RADII = 1.5, BRANCH_EXTRA_MM = 2.5;
// Beyond this many radii nothing can be a mere fold of the parent.
static const double FOLD_RADII = 6;
static const double SAME_JUNCTION_MM = 2.5;

typedef struct {
    const Mask *mask;
    const VoxelGraph *graph;
    const Ways *ways;
    Skeleton *skeleton;
    int *points;       // One more than each node's index in the skeleton.
    uint8_t *children; // How many each node has in the skeleton.
} Extraction;

// From a tip back to the skeleton, whose node is last.
typedef ARRAY(int) Limb;

int skeleton_trim_end(const VoxelGraph *graph, const Ways *ways, int end) {
    const double corner_radii = 1.5, farthest_mm = 120;
    Vec3 corner = voxel_graph_position(graph, end);
    int trimmed = end;
    for (int node = end; ways->previous[node] != NO_NODE; node = ways->previous[node]) {
        if (ways->length_mm[end] - ways->length_mm[node] > farthest_mm)
            break;
        double distance = vec_distance(voxel_graph_position(graph, node), corner);
        if (distance <= corner_radii * graph->depth_mm[node])
            trimmed = node;
    }
    return trimmed;
}

// A fold or the edge of a flat lumen is open along its parent, but a branch is closed all round.
static bool is_tube(const Extraction *work, const Limb *limb) {
    const int rays = 12;
    int middle = limb->items[limb->count / 4];
    Vec3 normal = vec_sub(voxel_graph_position(work->graph, limb->items[0]),
                          voxel_graph_position(work->graph, limb->items[limb->count / 2]));
    double limit = 3 * work->graph->depth_mm[middle] + 3;
    Outline outline;
    outline_start(&outline, voxel_graph_position(work->graph, middle), normal, rays);
    outline_cast(&outline, work->mask, limit);
    for (int ray = 0; ray < rays; ray++)
        if (outline.reach_mm[ray] >= limit)
            return false;
    return true;
}

// The far side of a loop ends beside a branch that is already there.
static bool stands_clear(const Extraction *work, Vec3 tip) {
    for (size_t p = 0; p < work->skeleton->count; p++) {
        const SkeletonPoint *point = &work->skeleton->items[p];
        Vec3 apart = vec_sub(tip, point->position);
        double least = BRANCH_RADII * point->depth_mm + 1;
        if (vec_dot(apart, apart) < least * least)
            return false;
    }
    return true;
}

static bool is_branch(const Extraction *work, const Limb *limb) {
    if (work->skeleton->count == 1)
        return limb->count > 1;
    const VoxelGraph *graph = work->graph;
    int joint = limb->items[limb->count - 1];
    Vec3 tip = voxel_graph_position(graph, limb->items[0]);
    double reach = vec_distance(tip, voxel_graph_position(graph, joint));
    double length = work->ways->length_mm[limb->items[0]] - work->ways->length_mm[joint];
    double radius = graph->depth_mm[joint];
    if (length > 2 * FOLD_RADII * (radius + 1))
        return true;
    return reach > BRANCH_RADII * radius + BRANCH_EXTRA_MM &&
           (reach > FOLD_RADII * radius || is_tube(work, limb)) && stands_clear(work, tip);
}

// Three branches that part at nearly one place get one junction.
static int choose_junction(const Extraction *work, int joint) {
    const Ways *ways = work->ways;
    double limit = fmin(SAME_JUNCTION_MM, work->graph->depth_mm[joint]);
    for (int node = joint; node != NO_NODE; node = ways->previous[node]) {
        if (ways->length_mm[joint] - ways->length_mm[node] > limit)
            break;
        if (!work->points[node])
            break;
        if (work->children[node] > 1 || ways->previous[node] == NO_NODE)
            return node;
    }
    return joint;
}

static void add_point(Extraction *work, int node, int parent_node) {
    SkeletonPoint point = {voxel_graph_position(work->graph, node), work->graph->depth_mm[node],
                           parent_node == NO_NODE ? NO_NODE : work->points[parent_node] - 1};
    ARRAY_PUSH(work->skeleton, point);
    work->points[node] = (int)work->skeleton->count;
    if (parent_node != NO_NODE && work->children[parent_node] < UINT8_MAX)
        work->children[parent_node]++;
}

static void add_limb(Extraction *work, const Limb *limb) {
    int end = skeleton_trim_end(work->graph, work->ways, limb->items[0]);
    if (work->points[end])
        return;
    int parent = choose_junction(work, limb->items[limb->count - 1]);
    for (size_t n = limb->count - 1; parent != end; parent = limb->items[n])
        add_point(work, limb->items[--n], parent);
}

static bool queue_tips(const VoxelGraph *graph, const Ways *ways, Heap *tips, Error *error) {
    SCOPED_FREE bool *leads_on = memory_try(graph->count, sizeof *leads_on, error);
    if (!leads_on)
        return false;
    for (int node = 0; node < graph->count; node++)
        if (ways->previous[node] != NO_NODE)
            leads_on[ways->previous[node]] = true;
    for (int node = 0; node < graph->count; node++)
        if (!leads_on[node] && ways->length_mm[node] > 0)
            heap_push(tips, -ways->length_mm[node], node);
    return true;
}

bool skeleton_extract(const Mask *mask, const VoxelGraph *graph, int root, Skeleton *skeleton,
                      Error *error) {
    SCOPED(Ways) ways = voxel_graph_ways(graph, root, error);
    SCOPED_FREE int *points = memory_try(graph->count, sizeof *points, error);
    SCOPED_FREE uint8_t *children = memory_try(graph->count, 1, error);
    SCOPED_FREE Heap tips = {0};
    if (!ways || !points || !children || !queue_tips(graph, ways, &tips, error))
        return false;
    Extraction work = {mask, graph, ways, skeleton, points, children};
    add_point(&work, root, NO_NODE);
    SCOPED_FREE Limb limb = {0};
    while (tips.count) {
        int node = (int)heap_pop(&tips).item;
        for (limb.count = 0; !points[node]; node = ways->previous[node])
            ARRAY_PUSH(&limb, node);
        ARRAY_PUSH(&limb, node);
        if (is_branch(&work, &limb))
            add_limb(&work, &limb);
    }
    return true;
}
