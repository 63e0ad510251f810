/* Timer1 counts CPU cycles and is never stopped or written. Its compare match B starts each
 * conversion in hardware, so software only has to be early: it cannot move a sample, only miss
 * one, and that is reported as LOST.
 *
 * The state below is shared with the interrupts, and is touched only while they are off. */
#include "sampler.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <string.h>
#include <util/atomic.h>

#define ARM_TICKS 96   /* more than it takes from reading the clock to being armed */
#define HORIZON 0xC000 /* arm within 3 ms: under one turn of the timer, over a gap between polls */
#define HALF_TURN 0x8000

#define ADC_ON (_BV(ADEN) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0)) /* at 125 kHz */

static enum { STOPPED, NEEDS_TIME, NEEDS_EDGE, COUNTING, ARMED } state;
static enum mode mode;
static struct batch slots[SLOTS];
static uint16_t batches;  /* in the run */
static uint8_t missing;   /* batches still to come before the run starts */
static uint16_t finished; /* batches, and so the number of the current one */
static struct batch *current;
static uint8_t position;  /* within the current batch */
static uint16_t progress;
static uint32_t origin;   /* the clock at the match for time 0 */
static uint32_t target;   /* the clock at the next match */

/* The timer, widened to 32 bits. Right as long as it is read once in every turn (4 ms). */
static inline uint32_t clock(void)
{
    static uint32_t ticks;
    return ticks += (uint16_t)(TCNT1 - (uint16_t)ticks);
}

static inline void record(uint16_t code)
{
    current->codes[position++] = code;
    progress++;
    if (position == current->count) {
        position = 0;
        current = &slots[++finished % SLOTS];
    }
    state = finished == batches ? STOPPED : NEEDS_TIME;
}

static inline void aim(void)
{
    target = origin + current->times[position];
    state = COUNTING;
}

/* Take the next sample as far as it can go without waiting. True if it had to be given up. */
static bool advance(void)
{
    if (state == NEEDS_TIME && current->count && current->number == finished) {
        if (mode == TRIGGERED) {
            TIFR1 = _BV(ICF1); /* an edge from before now is too old */
            TIMSK1 = _BV(ICIE1);
            state = NEEDS_EDGE;
        } else {
            aim();
        }
    }
    int32_t ahead = target - clock();
    if (state != COUNTING || ahead > HORIZON)
        return false;
    if (ahead < ARM_TICKS) {
        record(LOST);
        return true;
    }
    OCR1B = target;
    TIFR1 = _BV(OCF1B); /* the converter starts on this flag's rising edge */
    ADCSRA = ADC_ON | _BV(ADATE) | _BV(ADIE) | _BV(ADIF); /* an old result must not pass for it */
    state = ARMED;
    return false;
}

ISR(TIMER1_CAPT_vect)
{
    uint16_t edge = ICR1;
    uint32_t now = clock();
    TIMSK1 = 0;
    origin = now - (uint16_t)((uint16_t)now - edge) + LEAD_TICKS;
    aim();
    advance();
}

ISR(ADC_vect)
{
    ADCSRA = ADC_ON;
    /* Had the match been missed, the timer would have fired a whole turn later. */
    record(clock() - target < HALF_TURN ? ADC : LOST);
    advance();
}

void sampler_init(void)
{
    PORTB |= _BV(PORTB0); /* a pull-up, so that an open trigger input gives no edges */
    DIDR0 = _BV(ADC0D);
    ADMUX = _BV(REFS0);               /* A0 against AVcc */
    ADCSRB = _BV(ADTS2) | _BV(ADTS0); /* started by compare match B */
    ADCSRA = ADC_ON | _BV(ADSC);      /* the first conversion is slow and holds late: spend it */
    loop_until_bit_is_clear(ADCSRA, ADSC);
    TCCR1A = 0;
    TCCR1B = _BV(ICES1) | _BV(CS10); /* capture rising edges; count every cycle */
}

void sampler_begin(enum mode new_mode, uint16_t new_batches)
{
    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        state = STOPPED;
        TIMSK1 = 0;
        ADCSRA = ADC_ON;
    }
    loop_until_bit_is_clear(ADCSRA, ADSC);
    ADCSRA = ADC_ON | _BV(ADIF); /* discard a conversion that was under way */

    for (uint8_t slot = 0; slot < SLOTS; slot++)
        slots[slot].count = 0;
    mode = new_mode;
    batches = new_batches;
    missing = batches < SLOTS ? batches : SLOTS;
    finished = progress = position = 0;
    current = slots;
}

static uint16_t read_shared(const uint16_t *counter)
{
    uint16_t value;
    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        value = *counter;
    }
    return value;
}

bool sampler_queue(uint16_t number, const uint32_t *times, uint8_t count)
{
    struct batch *slot = &slots[number % SLOTS];
    if (number < read_shared(&finished) || (slot->count && slot->number == number))
        return true;
    if (number >= batches)
        return false;

    /* The interrupts leave this slot alone until it has its number. */
    memcpy(slot->times, times, count * sizeof *times);
    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        slot->number = number;
        slot->count = count;
        if (missing && --missing == 0) {
            origin = clock() + LEAD_TICKS;
            state = NEEDS_TIME;
            advance();
        }
    }
    return true;
}

const struct batch *sampler_finished(uint16_t number)
{
    const struct batch *slot = &slots[number % SLOTS];
    return number < read_shared(&finished) && slot->number == number ? slot : NULL;
}

uint16_t sampler_progress(void)
{
    return read_shared(&progress);
}

bool sampler_poll(void)
{
    bool behind;
    ATOMIC_BLOCK(ATOMIC_FORCEON) {
        behind = advance();
    }
    return behind;
}
