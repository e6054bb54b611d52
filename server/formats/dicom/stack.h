// Sorts the frames of DICOM files into volumes. Geometry comes from positions and orientations
// alone: never from slice thickness, instance numbers or the tilt attribute.
#pragma once

#include "server/formats/dicom/header.h"

typedef struct {
    const DicomHeader *header;
    const DicomFrame *frame;
    size_t file;     // The caller's number for it.
    double depth_mm; // Along the stack's normal.
} StackFrame;

typedef struct {
    ScanInfo info;      // For a fan, the grid is that of the stored slices.
    StackFrame *frames; // The slices of each phase in turn.
    Vec3 *origins;
    Slices slices;
    bool regular;      // The slices already lie on info.grid.
    bool fan;          // They are not parallel.
    Error error;       // Why it cannot be a volume, if it cannot.
    size_t named_file; // One of its files, to report that under.
} Stack;

typedef ARRAY(Stack) Stacks;

// Appends the volumes that these frames make. It reorders `frames`.
void stacks_find(StackFrame *frames, size_t count, Stacks *stacks);
void stacks_free(Stacks *stacks);

// Whether two frames of one stack lie at one depth.
bool stack_same_depth(const StackFrame *a, const StackFrame *b);
// Rising depth, and at one depth the order of phases.
void stack_sort(StackFrame *frames, size_t count);
// The number of frames at the depth of the first.
size_t stack_run(const StackFrame *frames, size_t count);

// These fill in all of a stack but its id.
void stack_arrange(StackFrame *frames, size_t count, Stack *stack);
// False unless the frames, in the order of their making, sweep through a volume.
bool stack_arrange_fan(const StackFrame *frames, size_t count, Stack *stack);
