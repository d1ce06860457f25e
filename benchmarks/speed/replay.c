/* replay LIBRARY FUNCTION BYTES FILE...
   Takes one step from each file, which holds a controller of so many bytes and then a measurement.
   It prints nothing, and is there to be run under an instruction counter. */
#define _POSIX_C_SOURCE 200809L

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    ROOM = 1 << 16 /* more bytes than a measurement or a result has */
};

typedef int step_function(void *controller, const void *x, const void *budget, void *result);

int main(int count, char **words) {
    void *library = count > 4 ? dlopen(words[1], RTLD_NOW) : NULL;
    step_function *step = library ? (step_function *)dlsym(library, words[2]) : NULL;
    if (!step) {
        return EXIT_FAILURE;
    }
    const size_t bytes = strtoul(words[3], NULL, 10);
    void *memory = NULL;
    void *result = malloc(ROOM);
    if (!result || posix_memalign(&memory, 64, bytes + ROOM) != 0) {
        return EXIT_FAILURE;
    }
    for (int i = 4; i < count; i++) {
        FILE *file = fopen(words[i], "rb");
        if (!file || fread(memory, 1, bytes + ROOM, file) <= bytes || fclose(file) != 0 ||
            step(memory, (char *)memory + bytes, NULL, result) != 0) {
            return EXIT_FAILURE;
        }
    }
    return EXIT_SUCCESS;
}
