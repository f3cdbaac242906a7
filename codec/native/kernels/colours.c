/* The twin of iwt/coders/graphics/colours.py, whose names it keeps. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "basics.h"
#include "kernels.h"
#include "mixing.h"
#include "streams.h"

enum {
    TABLES = 5,
    GUESSES = TABLES + 2,
    STREAK_LIMIT = 255,
    DOUBT = 2,
    TRUST = 64,
    SPELLING = 16,
    STRETCH = 32,
    STRETCH_CONTEXT = 258
};
static const int ORDERS[TABLES] = {GRAPHICS_NEIGHBOURS, 12, 6, 3, 2};
static const int OFFER_ORDER[GUESSES] = {0, 5, 1, 6, 2, 3, 4};

typedef struct {
    uint32_t colour, former;
    int32_t place;
    uint16_t check; /* odd once it is in use */
    uint8_t streak, changes;
} Memory;

typedef struct {
    int32_t distance, streak;
} Copy;

typedef struct {
    bool known;
    uint32_t colour, former, sureness;
} Guess;

typedef struct {
    Mixer mixer[1];
    const Canvas *canvas;
    Memory *tables;
    Copy *above;
    uint64_t factors[GRAPHICS_NEIGHBOURS];
    uint32_t rank;
} Model;

/* What a guess says of a colour that is offered. */
enum { UNKNOWN, AGREES, AGREED_FORMERLY, ALREADY_REFUSED, DISAGREES };

enum { WEST, NORTH, NORTH_WEST, NORTH_EAST };

/* The added low bit saves a branch for 0, whose leading zeros are undefined. */
INLINE uint32_t bit_length(uint32_t count) { return 63 - __builtin_clzll(2 * (uint64_t)count + 1); }
INLINE uint32_t bucket(uint32_t count) { return MIN(bit_length(count), 7); }

INLINE uint32_t side(int32_t distance) {
    return (distance < 0) << 3 | bucket(distance < 0 ? ~distance : distance);
}

static uint32_t spell(Model *model, uint32_t colour, const uint32_t around[4]) {
    const int32_t *widths = model->canvas->widths;
    Mixer *mixer = model->mixer;
    uint32_t spelled = 0;
    for (int channel = 0, shift = 0, drift = 0; channel < model->canvas->channels;
         shift += widths[channel++]) {
        int32_t near[4], value = 0;
        for (int i = 0; i < 4; i++) near[i] = around[i] >> shift & ((1 << widths[channel]) - 1);
        int32_t west = near[WEST], north = near[NORTH], slope = west + north - near[NORTH_WEST];
        int32_t median = MAX(MIN(west, north), MIN(MAX(west, north), slope));
        uint32_t busy = bucket(abs(west - near[NORTH_WEST]) + abs(north - near[NORTH_WEST]) +
                               abs(north - near[NORTH_EAST]));
        int32_t last =
            channel ? (int32_t)(spelled >> (shift - widths[channel - 1])) : (west + north) >> 1;
        uint32_t lines[4] = {0}, drifting = bucket(abs(drift));
        for (int bit = widths[channel] - 1, node = 16; bit >= 0; bit--) {
            if (node >= 16) { /* four bits of a context share a line */
                uint32_t prefix = joined(value << 4 | bit, channel),
                         so_far = joined(prefix, spelled);
                uint32_t contexts[] = {so_far, joined(so_far, around[WEST]),
                                       joined(so_far, around[NORTH]),
                                       joined(joined(prefix, west >> 4), north >> 4)};
                for (int i = 0; i < 4; i++) lines[i] = line_of(mixer, SPELLING + i, contexts[i]);
                node = 1;
            }
            int32_t middle = value | 1 << bit, place = bit << 2 | channel;
            uint32_t predicted = side(median + drift - middle), mirrored = side(last - middle);
            uint32_t pair = side(west + drift - middle), other = side(north + drift - middle);
            uint32_t places[] = {
                lines[0] | node,
                lines[1] | node,
                lines[2] | node,
                lines[3] | node,
                line_of(mixer, SPELLING + 4, busy << 6 | place) | predicted,
                line_of(mixer, SPELLING + 5, drifting << 6 | place) | predicted,
                line_of(mixer, SPELLING + 6, place) | mirrored,
                line_of(mixer, SPELLING + 7, other << 6 | place) | pair,
            };
            bool one = voted(mixer, places, 8, colour >> (shift + bit) & 1);
            value |= one << bit, node = 2 * node + one;
        }
        spelled |= (uint32_t)value << shift;
        drift = value - median;
    }
    return spelled;
}

INLINE bool is_among(uint32_t colour, const uint32_t *colours, int count) {
    bool found = false;
    for (int i = 0; i < count; i++) found |= colours[i] == colour;
    return found;
}

static uint32_t choose(Model *model, const uint32_t *here, const Guess guesses[GUESSES],
                       const uint32_t *expected) {
    const bool after_calm = expected;
    Mixer *mixer = model->mixer;
    uint32_t around[4], offers[2 * GUESSES + 4], refused[2 * GUESSES + 5];
    int offer_count = 0, refused_count = 0;
    for (int i = 0; i < 4; i++) around[i] = here[model->canvas->offsets[i]];
    const uint32_t west = around[WEST], north = around[NORTH], north_west = around[NORTH_WEST],
                   north_east = around[NORTH_EAST];
    if (after_calm) refused[refused_count++] = *expected;
    for (int i = 0; i < GUESSES; i++)
        if (guesses[OFFER_ORDER[i]].known) offers[offer_count++] = guesses[OFFER_ORDER[i]].colour;
    offers[offer_count++] = west, offers[offer_count++] = north;
    for (int i = 0; i < GUESSES; i++)
        if (guesses[OFFER_ORDER[i]].known) offers[offer_count++] = guesses[OFFER_ORDER[i]].former;
    offers[offer_count++] = north_east, offers[offer_count++] = north_west;
    uint32_t shape = (west == north) | (north == north_east) << 1 | (west == north_west) << 2 |
                     (north == north_west) << 3;
    for (int index = 0; index < offer_count; index++) {
        uint32_t offer = offers[index], places[MAX_CONTEXTS], votes = 0;
        if (is_among(offer, refused, refused_count)) continue;
        uint32_t rank = refused_count - after_calm, turn = MIN(rank, 3) + 4 * after_calm;
        for (int i = 0; i < GUESSES; i++) {
            const Guess *guess = guesses + i;
            uint32_t stance = !guess->known            ? UNKNOWN
                              : guess->colour == offer ? AGREES
                              : guess->former == offer
                                  ? AGREED_FORMERLY
                                  : DISAGREES - is_among(guess->colour, refused, refused_count);
            places[i] = line_of(mixer, i, guess->sureness << 3 | turn) | stance;
            votes = 3 * votes + (stance == AGREES) + 2 * (stance == DISAGREES);
        }
        uint32_t likeness = (offer == west) | (offer == north) << 1 | (offer == north_west) << 2 |
                            (offer == north_east) << 3;
        uint32_t tag = joined(offer, turn > 0);
        places[GUESSES] = line_of(mixer, GUESSES, votes) | turn;
        places[GUESSES + 1] =
            line_of(mixer, GUESSES + 1, (shape << 2 | model->rank) << 3 | turn) | likeness;
        places[GUESSES + 2] = line_of(mixer, GUESSES + 2, joined(tag, west)) | tag >> 28;
        places[GUESSES + 3] = line_of(mixer, GUESSES + 3, joined(tag, north)) | tag >> 28;
        places[GUESSES + 4] = line_of(mixer, GUESSES + 4, joined(joined(west, north), north_east)) |
                              joined(offer, 0) >> 28;
        if (voted(mixer, places, MAX_CONTEXTS, *here == offer)) {
            model->rank = MIN(rank, 1);
            return offer;
        }
        refused[refused_count++] = offer;
    }
    model->rank = 2;
    return spell(model, *here, around);
}

static Copy next_copy(const uint32_t *here, int32_t at, const Copy copies[2], Memory *const slots[],
                      const Guess guesses[]) {
    const Copy *best = NULL;
    for (const Copy *copy = copies; copy < copies + 2; copy++)
        if (here[-copy->distance] == *here && (!best || copy->streak > best->streak)) best = copy;
    int right = 0;
    while (right < 3 && !(guesses[right].known && guesses[right].colour == *here)) right++;
    if (best && (best->streak >= 8 || right > 0))
        return (Copy){best->distance, MIN(best->streak + 1, STREAK_LIMIT)};
    if (right == 3) return (Copy){copies[0].distance, 0};
    int32_t distance = at - slots[right]->place;
    return (Copy){distance, best && best->distance == distance ? best->streak + 1 : 0};
}

static Copy code_pixel(Model *model, uint32_t *here, const Copy copies[2],
                       const uint32_t *expected) {
    const Canvas *canvas = model->canvas;
    Memory *slots[TABLES];
    uint16_t checks[TABLES];
    Guess guesses[GUESSES] = {0};
    uint64_t total = 0;
    for (int table = TABLES - 1, i = 0; table >= 0; table--) {
        for (; i < ORDERS[table]; i++) total += here[canvas->offsets[i]] * model->factors[i];
        slots[table] = model->tables + ((size_t)table << canvas->table_bits) +
                       (total >> (64 - canvas->table_bits));
        checks[table] = (uint16_t)(total >> 24) | 1;
    }
    for (int i = 0; i < TABLES; i++)
        if (slots[i]->check == checks[i])
            guesses[i] = (Guess){true, slots[i]->colour, slots[i]->former,
                                 4 * bucket(slots[i]->streak) + slots[i]->changes};
    for (int i = 0; i < 2; i++)
        guesses[TABLES + i] = (Guess){true, here[-copies[i].distance], here[-copies[i].distance],
                                      bucket(copies[i].streak)};
    const uint32_t colour = *here = choose(model, here, guesses, expected);
    const int32_t at = (int32_t)(here - canvas->pixels);
    Copy copy = next_copy(here, at, copies, slots, guesses);
    for (int i = 0; i < TABLES; i++) {
        Memory *memory = slots[i];
        if (!guesses[i].known)
            *memory = (Memory){colour, colour, at, checks[i], 0, 0};
        else if (memory->colour == colour) {
            memory->place = at;
            memory->streak += memory->streak < STREAK_LIMIT;
        } else
            *memory = (Memory){
                colour, memory->colour, at, checks[i], 0, (uint8_t)MIN(memory->changes + 1, 3)};
    }
    return copy;
}

/* Whether nothing speaks against the next STRETCH pixels all being the one before them. */
static bool is_open(const Model *model, const uint32_t *here, const Copy *above, Copy left) {
    const ptrdiff_t pitch = model->canvas->pitch;
    const uint32_t colour = here[-1];
    uint32_t unlike = 0;
    for (ptrdiff_t i = 0; i < STRETCH; i++)
        unlike |= (here[i - pitch] ^ colour) | (here[i - 2 * pitch] ^ colour);
    if (left.streak >= DOUBT && left.distance >= STRETCH)
        for (ptrdiff_t i = 0; i < STRETCH; i++) unlike |= here[i - left.distance] ^ colour;
    for (ptrdiff_t i = 0; i < STRETCH && !unlike; i++)
        if (above[i].streak >= DOUBT && above[i].distance >= STRETCH)
            unlike = here[i - above[i].distance] ^ colour;
    return !unlike;
}

static bool code_stretch(Model *model, uint32_t *here, uint32_t run) {
    const uint32_t colour = here[-1];
    uint32_t unlike = 0;
    for (ptrdiff_t i = 0; i < STRETCH; i++) unlike |= here[i] ^ colour;
    if (!plain(model->mixer, STRETCH_CONTEXT + bucket(run / STRETCH), !unlike)) return false;
    for (ptrdiff_t i = 0; i < STRETCH; i++) here[i] = colour;
    return true;
}

static void code_row(Model *model, uint32_t *row) {
    const ptrdiff_t pitch = model->canvas->pitch;
    Copy left = {model->above[0].distance, 0};
    uint32_t run = 0;
    for (ptrdiff_t x = 0; x < pitch - GRAPHICS_MARGIN; x++) {
        uint32_t *here = row + x;
        if (run && run % STRETCH == 0 && x + STRETCH <= pitch - GRAPHICS_MARGIN &&
            is_open(model, here, model->above + x, left)) {
            if (code_stretch(model, here, run)) {
                run += STRETCH, x += STRETCH - 1;
                continue;
            }
            run = 0;
        }
        const uint32_t *up = here - pitch, *two_up = up - pitch, west = here[-1], north = up[0];
        const Copy above = model->above[x];
        const uint32_t copied = here[-left.distance], copied_above = here[-above.distance];
        bool down = !((here[-2] ^ up[-2]) | (west ^ up[-1]) | (up[-1] ^ two_up[-1]) |
                      (north ^ two_up[0]) | (up[1] ^ two_up[1]) | (up[2] ^ two_up[2]));
        bool across = !((west ^ here[-2]) | (west ^ here[-3]) | (north ^ up[-1]) | (north ^ up[1]) |
                        (north ^ up[2]));
        uint32_t expected = down ? north : across ? west : copied;
        bool doubted = (copied != expected && left.streak >= DOUBT) ||
                       (copied_above != expected && above.streak >= DOUBT);
        bool calm = !doubted && (down || across || left.streak >= TRUST);
        if (calm) {
            int context = ((2 * down + across) * 8 + bucket(run >> 1)) * 8 +
                          bucket(MAX(left.streak, above.streak));
            if (plain(model->mixer, CALM_CONTEXT + context, *here == expected)) {
                *here = expected, run++;
                if (!down && !across) model->above[x] = left;
                continue;
            }
        }
        run = 0;
        model->above[x] = left =
            code_pixel(model, here, (Copy[]){left, above}, calm ? &expected : NULL);
    }
}

bool KERNEL(colours_code)(Encoders *out, Decoders *in, const Canvas *canvas) {
    Model model = {
        .canvas = canvas,
        .above = malloc(canvas->pitch * sizeof(Copy)),
        .tables = (Memory *)(canvas->scratch + (1 << (canvas->table_bits + GRAPHICS_SLOT_BITS)))};
    bool had_memory = model.above, repeated = false;
    start_mixer(model.mixer, out, in, canvas);
    for (int i = 0; i < GRAPHICS_NEIGHBOURS; i++)
        model.factors[i] = (i ? model.factors[i - 1] : 1) * WIDE_KNUTH;
    for (int x = 0; had_memory && x < canvas->pitch; x++) model.above[x] = (Copy){canvas->pitch, 0};
    for (ptrdiff_t y = GRAPHICS_MARGIN + 1; had_memory && y < canvas->rows; y++) {
        uint32_t *row = canvas->pixels + y * canvas->pitch;
        repeated = is_repeated(model.mixer, row, repeated);
        if (!repeated) code_row(&model, row);
    }
    free(model.above);
    return had_memory;
}
