/* device/ubeat/thumb/bandpass.py in C, with the same shortcut of letting the whole sum wrap. */
#include <stdint.h>

typedef struct { int32_t b1, b2, gain, a1, a2; } Section;
typedef struct { int32_t x1, x2, y1, y2, remainder; } State;
typedef struct { int32_t source, sink, channels, frames, sections; Section rows[]; } Params;

int kernel(Params *p, int32_t *bus) {
    const int32_t channels = p->channels, words = p->frames * channels, sections = p->sections;
    const int32_t *in = bus + p->source;
    int32_t *out = bus + p->sink;
    State *state = (State *)(p->rows + sections);
    for (int row = 0; row < sections; row++, in = out) {
        const Section k = p->rows[row];
        for (int channel = 0; channel < channels; channel++) {
            State s = *state;
            for (int i = channel; i < words; i += channels) {
                int32_t x = in[i], zeros = x + k.b1 * s.x1 + k.b2 * s.x2;
                uint32_t whole = s.remainder + (uint32_t)k.gain * zeros
                    + (uint32_t)k.a1 * s.y1 + (uint32_t)k.a2 * s.y2;
                int32_t high = k.gain * (zeros >> 14) + k.a1 * (s.y1 >> 14) + k.a2 * (s.y2 >> 14);
                int32_t y = high + ((int32_t)(whole - ((uint32_t)high << 14)) >> 14);
                s = (State){x, s.x1, y, s.y1, whole & 16383};
                out[i] = y;
            }
            *state++ = s;
        }
    }
    return 0;
}
