#include "server/viewing/surgery/source.h"

#include "renderer/model/text.h"
#include "server/analysis/surface/fans.h"
#include "server/analysis/surface/shapes.h"
#include "server/analysis/surface/surface.h"
#include "server/analysis/surgery/bone.h"
#include "server/library/attachments.h"
#include "server/viewing/printing/print.h"

static Mesh *attached_solid(Workspace *workspace, const char *id, Error *error) {
    SCOPED(Mesh) stored =
        attachment_mesh(workspace_library(workspace), workspace_study(workspace), id, error);
    SCOPED(Fans) fans = stored ? fans_create(stored, error) : NULL;
    if (fans && !fans_are_watertight(fans))
        error_set(error, ERROR_INPUT, "The attached mesh is not closed, so it has no inside.");
    Mesh *mesh = fans && fans_are_watertight(fans) ? mesh_copy(stored, error) : NULL;
    if (mesh && mesh_volume_mm3(mesh) < 0) {
        mesh_reverse(mesh);
        mesh_compute_normals(mesh);
    }
    return mesh;
}

static bool is_attached_mesh(Workspace *workspace, const RegionSource *source) {
    SCOPED_FREE Attachments attachments = {0};
    if (source->kind == REGION_ATTACHMENT)
        attachment_list(workspace_library(workspace), workspace_study(workspace), &attachments,
                        NULL);
    for (size_t n = 0; n < attachments.count; n++)
        if (text_equal(attachments.items[n].id, source->attachment))
            return attachments.items[n].kind == ATTACHMENT_MESH;
    return false;
}

Mesh *source_surface(Workspace *workspace, const RegionSource *source, const Progress *progress,
                     Error *error) {
    SCOPED(Volume) scan = workspace_volume(workspace, error);
    if (!scan || !print_check_scan(scan, error))
        return NULL;
    if (source->kind == REGION_BONE)
        return bone_surface(scan, progress, error);
    if (is_attached_mesh(workspace, source))
        return attached_solid(workspace, source->attachment, error);
    SCOPED(Mask) mask = region_mask(workspace, source, progress, error);
    if (!mask)
        return NULL;
    if (source->kind == REGION_THRESHOLD)
        return surface_of_thresholded(mask, scan, source->threshold, error);
    bool is_lumen = source->kind == REGION_AIRWAYS || source->kind == REGION_LUMEN;
    return is_lumen ? surface_of_lumen(mask, scan, error) : surface_of_mask(mask, 0, error);
}
