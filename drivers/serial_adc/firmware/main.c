/* A serial ADC for sparsescope: answers the host's frames, and reports each finished batch. */
#include <avr/interrupt.h>
#include <stddef.h>

#include "link.h"
#include "sampler.h"

/* A time is 4 bytes; 7 leaves room for framing, escapes and the odd batch sent twice. */
#define LINK_TICKS (7 * BYTE_TICKS)

static const struct greeting greeting = {
    .version = VERSION,
    .bits = 10,
    .batch = BATCH,
    .slots = SLOTS,
    .tick_ps = 1000000000000ULL / F_CPU,
    .low_uv = 0,
    .high_uv = REFERENCE_MV * 1000,
    .spacing = LINK_TICKS > CONVERSION_TICKS ? LINK_TICKS : CONVERSION_TICKS,
    .delay = LEAD_TICKS + HOLD_TICKS,
};

static uint8_t run;       /* 0 for none */
static uint16_t reported; /* batches of the run */

static void send(enum kind kind, uint8_t of_run, uint16_t number, const void *data, uint8_t size)
{
    link_send((struct header){kind, of_run, number, size}, data, sampler_poll);
}

static bool send_codes(uint16_t number)
{
    const struct batch *batch = sampler_finished(number);
    if (batch)
        send(CODES, run, number, batch->codes, batch->count * sizeof *batch->codes);
    return batch;
}

static void start_over(uint8_t new_run, enum mode mode, uint16_t batches)
{
    sampler_begin(mode, batches);
    run = new_run;
    reported = 0;
}

static enum refusal on_hello(const struct frame *frame)
{
    start_over(0, FREE_RUNNING, 0);
    send(GREETING, frame->header.run, 0, &greeting, sizeof greeting);
    return ACCEPTED;
}

static enum refusal on_begin(const struct frame *frame)
{
    const struct header *header = &frame->header;
    if (!header->run || header->length != sizeof frame->begin || frame->begin.mode > TRIGGERED)
        return MALFORMED;
    if (header->run != run)
        start_over(header->run, frame->begin.mode, frame->begin.batches);
    send(READY, run, 0, NULL, 0);
    return ACCEPTED;
}

static enum refusal on_times(const struct frame *frame)
{
    const struct header *header = &frame->header;
    if (!header->length || header->length % sizeof *frame->times)
        return MALFORMED;
    if (!run || header->run != run)
        return UNKNOWN_RUN;
    if (header->number >= (uint32_t)reported + SLOTS)
        return NO_ROOM;
    if (!sampler_queue(header->number, frame->times, header->length / sizeof *frame->times))
        return NO_ROOM;

    uint16_t progress = sampler_progress();
    send(QUEUED, run, header->number, &progress, sizeof progress);
    if (header->number < reported)
        send_codes(header->number); /* the host asks again for what it did not get */
    return ACCEPTED;
}

static void answer(const struct frame *frame)
{
    uint8_t kind = frame->header.kind;
    uint8_t refusal = kind == HELLO   ? on_hello(frame)
                      : kind == BEGIN ? on_begin(frame)
                      : kind == TIMES ? on_times(frame)
                                      : MALFORMED;
    if (refusal)
        send(REFUSED, frame->header.run, frame->header.number, &refusal, sizeof refusal);
}

int main(void)
{
    link_init();
    sampler_init();
    sei();
    send(GREETING, 0, 0, &greeting, sizeof greeting); /* run 0 tells the host of a restart */

    /* It never sleeps: entering Idle with the converter enabled would start a conversion. */
    for (;;) {
        sampler_poll();
        const struct frame *frame = link_receive();
        if (frame)
            answer(frame);
        if (send_codes(reported))
            reported++;
    }
}
