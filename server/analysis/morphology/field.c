#include "server/analysis/morphology/field.h"

#include "renderer/model/parallel.h"

Field *field_create(const Grid *grid, Error *error) {
    float *values = memory_try(grid_count(grid), sizeof(float), error);
    return values ? memory_duplicate(&(Field){*grid, values}, sizeof(Field)) : NULL;
}

void field_destroy(Field *field) {
    if (field)
        free(field->values);
    free(field);
}

Field *field_from_mask(const Mask *mask, Error *error) {
    Field *field = field_create(&mask->grid, error);
    if (!field)
        return NULL;
    const uint8_t *restrict labels = mask->labels;
    float *restrict values = field->values;
    for (size_t v = 0, count = grid_count(&mask->grid); v < count; v++)
        values[v] = labels[v] != 0;
    return field;
}

typedef struct {
    const Volume *volume;
    VoxelBox box;
    Field *field;
} Crop;

static int nearest_index(int index, int size) {
    return index < 0 ? 0 : index < size ? index : size - 1;
}

static void crop_slice(void *context, size_t k) {
    const Crop *crop = context;
    const Grid *from = &crop->volume->grid, *to = &crop->field->grid;
    const int *low = crop->box.low;
    float slope = (float)crop->volume->slope, intercept = (float)crop->volume->intercept;
    for (int j = 0; j < to->size[1]; j++) {
        const int16_t *row =
            crop->volume->samples + grid_offset(from, 0, nearest_index(low[1] + j, from->size[1]),
                                                nearest_index(low[2] + (int)k, from->size[2]));
        float *out = crop->field->values + grid_offset(to, 0, j, (int)k);
        for (int i = 0; i < to->size[0]; i++)
            out[i] = row[nearest_index(low[0] + i, from->size[0])] * slope + intercept;
    }
}

Field *field_from_volume(const Volume *volume, VoxelBox box, Error *error) {
    Grid grid = grid_crop(&volume->grid, box);
    Crop crop = {volume, box, field_create(&grid, error)};
    if (crop.field)
        parallel_for(grid.size[2], crop_slice, &crop);
    return crop.field;
}

Mask *field_threshold(const Field *field, double least, double most, Error *error) {
    Mask *mask = mask_create(&field->grid, error);
    if (!mask)
        return NULL;
    const float *restrict values = field->values;
    uint8_t *restrict labels = mask->labels;
    float low = (float)least, high = (float)most;
    for (size_t v = 0, count = grid_count(&field->grid); v < count; v++)
        labels[v] = (values[v] >= low) & (values[v] <= high);
    return mask;
}

Mask *volume_threshold(const Volume *volume, double least, double most, Error *error) {
    Mask *mask = mask_create(&volume->grid, error);
    double first = ceil(volume_to_sample(volume, least));
    double last = floor(volume_to_sample(volume, most));
    if (!mask || first > INT16_MAX || last < INT16_MIN)
        return mask;
    int16_t low = (int16_t)fmax(first, INT16_MIN), high = (int16_t)fmin(last, INT16_MAX);
    const int16_t *restrict samples = volume->samples;
    uint8_t *restrict labels = mask->labels;
    for (size_t v = 0, count = grid_count(&volume->grid); v < count; v++)
        labels[v] = (samples[v] >= low) & (samples[v] <= high);
    return mask;
}

double field_at(const Field *field, Vec3 point, double outside) {
    GridCell cell;
    if (!grid_cell(&field->grid, point, &cell))
        return outside;
    double value = 0;
    for (int c = 0; c < 8; c++)
        value += cell.weight[c] * field->values[cell.offset[c]];
    return value;
}
