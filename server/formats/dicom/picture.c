// Secondary Capture (PS3.3, section A.8.1).
#include <string.h>

#include "server/formats/dicom/modules.h"

static const ObjectKind KIND = {"1.2.840.10008.5.1.4.1.1.7", "OT", 9001};

static bool put_pixels(DicomItem *root, const Image *image, Error *error) {
    size_t count = (size_t)image->width * image->height;
    SCOPED_FREE uint8_t *rgb = memory_try(count, 3, error);
    if (!rgb)
        return false;
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x++) {
            Pixel pixel = pixel_on_black(image_pixel(image, x, y));
            memcpy(rgb + 3 * ((size_t)y * image->width + x), &pixel, 3);
        }
    dicom_put(root, TAG_SAMPLES_PER_PIXEL, "3");
    dicom_put(root, TAG_PHOTOMETRIC_INTERPRETATION, "RGB");
    dicom_put(root, TAG_PLANAR_CONFIGURATION, "0");
    dicom_put(root, TAG_ROWS, "%d", image->height);
    dicom_put(root, TAG_COLUMNS, "%d", image->width);
    dicom_put(root, TAG_BITS_ALLOCATED, "8");
    dicom_put(root, TAG_BITS_STORED, "8");
    dicom_put(root, TAG_HIGH_BIT, "7");
    dicom_put(root, TAG_PIXEL_REPRESENTATION, "0");
    dicom_put_bytes(root, TAG_PIXEL_DATA, rgb, 3 * count);
    return true;
}

bool dicom_write_picture(Derivation *derivation, const Image *image, const Camera *camera,
                         Error *error) {
    SCOPED(DicomFile) file = module_start(derivation, KIND, error);
    if (!file)
        return false;
    DicomItem *root = dicom_root(file);
    dicom_put(root, TAG_IMAGE_TYPE, "DERIVED\\SECONDARY");
    dicom_put(root, TAG_CONVERSION_TYPE, "WSD");
    dicom_put(root, TAG_BURNED_IN_ANNOTATION, "NO");
    dicom_put(root, TAG_LATERALITY, "%s", "");
    module_put_line(root, TAG_OPERATORS_NAME, derivation->author);
    EdgeLetters letters = camera ? camera_letters(camera) : (EdgeLetters){0};
    dicom_put(root, TAG_PATIENT_ORIENTATION, "%s%s%s", letters.right, camera ? "\\" : "",
              letters.bottom);
    if (derivation->source->lossy)
        dicom_put(root, TAG_LOSSY_IMAGE_COMPRESSION, "01");
    return put_pixels(root, image, error) && dicom_save(file, derivation->path, error);
}
