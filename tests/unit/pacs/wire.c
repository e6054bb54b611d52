// The parsers that DICOMweb's bodies and headers pass through.
#include "server/pacs/server/presentation.h"
#include "server/pacs/wire/attributes.h"
#include "server/pacs/wire/multipart.h"
#include "tests/support/check.h"

static const char TYPE[] = "Multipart/Related; type=application/dicom; BOUNDARY=\"a;b\"";
static const char BODY[] = "preamble\r\n--a;b\r\nContent-Type: x\r\n\r\none\r\n--a;\r\n"
                           "--a;b \r\n\r\n\r\n--a;b\r\n\r\n--a;b\r\n--a;b--";

static bool begin(void *text, Error *error __attribute__((unused))) {
    buffer_printf(text, "<");
    return true;
}

static void take(void *text, const uint8_t *data, size_t size) {
    buffer_append(text, data, size);
}

static bool end(void *text, Error *error __attribute__((unused))) {
    buffer_printf(text, ">");
    return true;
}

static bool read_body(size_t size, size_t piece, Buffer *text, Error *error) {
    SCOPED(MultipartReader) reader =
        multipart_reader_create(TYPE, (PartSink){begin, take, end, text}, error);
    for (size_t at = 0; at < size; at += piece)
        assert_true(
            multipart_read(reader, BODY + at, size - at < piece ? size - at : piece, error));
    return multipart_finish(reader, error);
}

TEST(parts_are_the_same_however_the_body_is_cut) {
    for (size_t piece = 1; piece < sizeof BODY; piece++) {
        SCOPED_FREE Buffer text = {0};
        assert_true(read_body(strlen(BODY), piece, &text, NULL));
        assert_string_equal(buffer_text(&text), "<one\r\n--a;><><--a;b>");
    }
}

TEST(no_shorter_body_passes_for_whole) {
    for (size_t size = 0; size < strlen(BODY); size++) {
        SCOPED_FREE Buffer text = {0};
        Error error = {0};
        assert_fails(read_body(size, 7, &text, &error), error, "cut short");
    }
}

TEST(the_most_wanted_picture_type_is_chosen) {
    const char *cases[][2] = {{NULL, "image/jpeg"},
                              {"*/*, image/gif", "image/gif"},
                              {"image/jpeg;q=0.2, IMAGE/PNG ; q=0.9", "image/png"},
                              {"text/html, image/*;q=0.1", "image/jpeg"},
                              {"multipart/related; type=\"image/png\"", "image/png"},
                              {"image/png;q=0, text/html", "none"}};
    for (size_t c = 0; c < COUNT_OF(cases); c++) {
        Accept accept;
        Presentation presentation = {.media_type = "none"};
        accept_parse(cases[c][0], &accept);
        presentation_negotiate(&presentation, &accept, NULL);
        assert_string_equal(presentation.media_type, cases[c][1]);
    }
}

TEST(a_name_keeps_its_forms_in_their_places) {
    SCOPED(json_t) set = json_object();
    char name[64];
    attribute_put_text(set, TAG_PATIENT_NAME, "PN", "Yamada^Tarou==やまだ");
    assert_string_equal(
        json_text_at(json_array_get(attribute_values(set, TAG_PATIENT_NAME), 0), "Phonetic"),
        "やまだ");
    ATTRIBUTE_TEXT(set, TAG_PATIENT_NAME, name);
    assert_string_equal(name, "Yamada^Tarou==やまだ");
}

TEST(a_uid_cannot_change_the_url_it_stands_in) {
    const char *bad[] = {"", "..", "1/2", "1?a", "1%2f", "1#", "1 2", "1\n"};
    for (size_t b = 0; b < COUNT_OF(bad); b++)
        assert_false(uid_is_plain(bad[b]));
    assert_true(uid_is_plain("1.2.840.10008"));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(parts_are_the_same_however_the_body_is_cut),
                                       cmocka_unit_test(no_shorter_body_passes_for_whole),
                                       cmocka_unit_test(the_most_wanted_picture_type_is_chosen),
                                       cmocka_unit_test(a_name_keeps_its_forms_in_their_places),
                                       cmocka_unit_test(a_uid_cannot_change_the_url_it_stands_in)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
