// What one `carina render` draws, gathered from its options.
#pragma once

#include "renderer/renderer.h"
#include "server/cli/command.h"

typedef enum {
    SHOOT_ENDOSCOPE,
    SHOOT_SURFACE,
    SHOOT_SECTION,
    SHOOT_SLICE,
    SHOOT_VOLUME,
    SHOOT_MIP,
} ShootView;

typedef enum { SHOOT_ONE_EYE, SHOOT_SIDE_BY_SIDE, SHOOT_ANAGLYPH } ShootEyes;

// The scene points into the rest, so a Shoot is never copied.
typedef struct {
    ShootView view;
    ShootEyes eyes;
    Scene scene;
    double mm_per_pixel;   // 0 leaves the projection to the view.
    bool cut_faces_camera; // The cut is the plane through each camera's look-at point.
    ARRAY(Camera) cameras;
    int frame_count;
    double phase_step, frame_ms;

    Volume *volume;
    Mask *mask;
    Transfer transfer;
    Overlay overlay;
    Surface surfaces[2]; // The view's own and --surface. Their meshes are owned.
} Shoot;

void shoot_free(Shoot *shoot);

// Which of `names`, ending with NULL, an option gives. Left alone when the option is absent.
bool arguments_choice(const Arguments *arguments, const char *option, const char *const *names,
                      int *choice, Error *error);

// In this order. The first needs no scan, so that a slip in the options fails at once.
bool shoot_read_options(Shoot *shoot, const Arguments *arguments, Error *error);
bool shoot_load_subject(Shoot *shoot, const Arguments *arguments, Error *error);
bool shoot_choose_camera(Shoot *shoot, const Arguments *arguments, Error *error);

// Appends the cameras of a file with one JSON object a line.
bool shoot_read_cameras(Shoot *shoot, const char *path, Error *error);
// Renders every frame. `numbered` makes `output` a folder, unless it names an animation. For
// several frames `later_ms` is the mean time of those after the first, which has to fill the
// caches.
bool shoot_write_frames(const Shoot *shoot, Renderer *renderer, const char *output, bool numbered,
                        double *later_ms, Error *error);
