// The assertions of the C and C++ tests. They end the program at the first failure.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                                                              \
    do {                                                                                                              \
        if (!(condition)) {                                                                                           \
            fprintf(stderr, "%s:%d: %s (last message: %s)\n", __FILE__, __LINE__, #condition, dxhash_last_message()); \
            exit(1);                                                                                                  \
        }                                                                                                             \
    } while (0)

#define OK(call) CHECK((call) == DXHASH_OK)
#define LEFT(status, words) CHECK(dxhash_last_status() == (status) && strstr(dxhash_last_message(), words))
#define FAILS(call, status, words) \
    do {                           \
        CHECK((call) == (status)); \
        LEFT(status, words);       \
    } while (0)
#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline bool is(DxHashText text, const char *expected) {
    return text.data && text.length == strlen(expected) && strcmp(text.data, expected) == 0;
}
