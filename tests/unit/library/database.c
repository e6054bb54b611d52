#include <pthread.h>

#include "tests/support/stores.h"

static const char *const STEPS[] = {
    "CREATE TABLE notes (id BIGINT PRIMARY KEY, body TEXT); CREATE INDEX by_body ON notes (body)",
    "ALTER TABLE notes ADD COLUMN weight DOUBLE PRECISION", "CREATE TABLE half (a TEXT); NONSENSE"};

static Library *open_with_notes(LibraryOptions options) {
    Error error = {0};
    Library *library = library_open(options, &error);
    assert_ok(library && database_migrate(library_database(library), "notes", STEPS, 2, &error),
              error);
    return library;
}

static int64_t count_notes(Database *database) {
    Error error = {0};
    SCOPED(Rows) rows = database_query(database, "SELECT COUNT(*) FROM notes", NULL, &error);
    assert_ok(rows && rows_next(rows), error);
    return rows_integer(rows, 0);
}

static bool add_note(Database *database, int64_t id, Error *error) {
    return database_run(database, "INSERT INTO notes (id) VALUES ($1)", SQL_VALUES(SQL_INTEGER(id)),
                        error);
}

TEST(values_come_back_exactly) {
    SCOPED(Library) library = open_with_notes(test_new_library());
    Database *database = library_database(library);
    Error error = {0};
    const char *body = "'); DROP TABLE notes; -- $2 \\ 気管\n";
    assert_ok(database_run(database, "INSERT INTO notes VALUES ($3, $1, $2)",
                           SQL_VALUES(SQL_TEXT(body), SQL_REAL(M_PI), SQL_INTEGER(INT64_MAX)),
                           &error),
              error);
    SCOPED(Rows) rows =
        database_query(database, "SELECT id, body, weight, NULL FROM notes", NULL, &error);
    assert_true(rows_next(rows));
    assert_true(rows_integer(rows, 0) == INT64_MAX && rows_real(rows, 2) == M_PI);
    assert_string_equal(rows_text(rows, 1), body);
    assert_string_equal(rows_text(rows, 3), "");
    assert_false(rows_next(rows));
    assert_fails(database_run(database, "DELETE FROM notes WHERE body = $1",
                              SQL_VALUES(SQL_TEXT("\xff")), &error),
                 error, "UTF-8");
}

TEST(a_failed_statement_undoes_its_transaction) {
    SCOPED(Library) library = open_with_notes(test_new_library());
    Database *database = library_database(library);
    Error error = {0};
    assert_ok(database_begin(database, &error) && add_note(database, 1, &error), error);
    assert_false(add_note(database, 1, &error));
    assert_int_equal(error.code, ERROR_CONFLICT);
    assert_false(database_end(database, true, &error));
    assert_int_equal(count_notes(database), 0);
    assert_ok(database_begin(database, &error) &&
                  database_end(database, add_note(database, 1, &error), &error),
              error);
    assert_int_equal(count_notes(database), 1);
}

TEST(migrations_are_whole_and_never_go_back) {
    SCOPED(Library) library = open_with_notes(test_new_library());
    Database *database = library_database(library);
    Error error = {0};
    assert_false(database_migrate(database, "notes", STEPS, 3, &error));
    assert_false(database_run(database, "SELECT * FROM half", NULL, &error));
    assert_ok(database_migrate(database, "notes", STEPS, 2, &error), error);
    assert_fails(database_migrate(database, "notes", STEPS, 1, &error), error, "newer Carina");
}

static void *number_notes(void *database) {
    for (int n = 0; n < 20; n++)
        if (database_begin(database, NULL))
            database_end(database, add_note(database, count_notes(database), NULL), NULL);
    return NULL;
}

TEST(transactions_take_turns_between_threads_and_daemons) {
    LibraryOptions options = test_new_library();
    SCOPED(Library) first = open_with_notes(options);
    SCOPED(Library) second = open_with_notes(options);
    pthread_t threads[4];
    for (int t = 0; t < 4; t++)
        pthread_create(&threads[t], NULL, number_notes, library_database(t % 2 ? first : second));
    for (int t = 0; t < 4; t++)
        pthread_join(threads[t], NULL);
    assert_int_equal(count_notes(library_database(first)), 80);
}

TEST(a_lost_connection_is_made_again) {
    if (!test_database_is_postgres())
        skip();
    LibraryOptions options = test_new_library();
    SCOPED(Library) victim = open_with_notes(options);
    SCOPED(Library) other = open_with_notes(options);
    Error error = {0};
    SCOPED(Rows) process =
        database_query(library_database(victim), "SELECT pg_backend_pid()", NULL, &error);
    assert_true(rows_next(process));
    assert_ok(database_run(library_database(other), "SELECT pg_terminate_backend($1, 60000)",
                           SQL_VALUES(SQL_TEXT(rows_text(process, 0))), &error),
              error);
    assert_ok(add_note(library_database(victim), 1, &error), error);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_come_back_exactly),
        cmocka_unit_test(a_failed_statement_undoes_its_transaction),
        cmocka_unit_test(migrations_are_whole_and_never_go_back),
        cmocka_unit_test(transactions_take_turns_between_threads_and_daemons),
        cmocka_unit_test(a_lost_connection_is_made_again)};
    return test_on_each_database(tests, COUNT_OF(tests));
}
