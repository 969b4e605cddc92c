/* shared_specs/stages/filters/correlate.md in C. */
#include <stdint.h>

typedef struct { int32_t pattern, signal, terms, stride, count, sink; } Job;

int kernel(const Job *given, const int8_t *data, int32_t *out) {
    const Job job = *given;
    const int8_t *pattern = data + job.pattern, *signal = data + job.signal;
    for (int k = 0; k < job.count; k++, signal += job.stride) {
        int32_t total = 0;
        for (int i = 0; i < job.terms; i++) {
            total += pattern[i] * signal[i];
        }
        out[job.sink + k] = total;
    }
    return 0;
}
