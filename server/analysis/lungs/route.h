// The way through the airways that brings a bronchoscope nearest to a target.
#pragma once

#include "server/analysis/airways/path.h"

// A junction on the way, and the opening to take there.
typedef struct {
    int branch;
    double distance_mm; // Along the path to the junction.
    int opening_count;
    double diameter_mm;
    double angle_degrees; // Between the way in and the way on.
    // A place before the junction from which its openings can be seen, facing them.
    Vec3 viewpoint, forward, up;
    Vec3 opening;
    int clock; // Where the opening lies in that view: 12 is up and 3 is right.
} RouteTurn;

typedef struct {
    Vec3 target;
    TreePath *path; // From the top of the trachea.
    ARRAY(RouteTurn) turns;
    double remaining_mm; // In a straight line from the end of the path to the target.
    double narrowest_mm, narrowest_at_mm;

    double scope_mm;
    bool scope_fits;           // All the way.
    double scope_reach_mm;     // Along the path, to where the lumen gets narrower than the scope.
    double scope_remaining_mm; // In a straight line from there.
} AirwayRoute;

// The outer diameter of a thin bronchoscope, for when none is chosen.
static const double ROUTE_USUAL_SCOPE_MM = 4.2;
#define ROUTE_THINNEST_SCOPE_MM 0.5
#define ROUTE_THICKEST_SCOPE_MM 20.0

// Fails for a target that is nowhere near any airway.
AirwayRoute *route_plan(const Tree *tree, Vec3 target, double scope_mm, Error *error);
void route_destroy(AirwayRoute *route);
DEFINE_SCOPED(AirwayRoute, route_destroy)
