#include "link.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <stddef.h>
#include <util/crc16.h>

#define BAUD_TOL 3 /* percent; 115200 baud is 2.1% off at 16 MHz, as on every Uno */
#include <util/setbaud.h>

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

#define CRC_START 0xFFFF

/* The 8-bit indices wrap by themselves. An overrun spoils a frame, which the host sends again. */
static volatile uint8_t ring[256];
static volatile uint8_t ring_head;
static uint8_t ring_tail;

ISR(USART_RX_vect)
{
    ring[ring_head++] = UDR0;
}

void link_init(void)
{
    UCSR0A = USE_2X << U2X0;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00); /* 8N1 */
    UBRR0 = UBRR_VALUE;
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
}

/* Gives the frame that this byte completes, or NULL. */
static const struct frame *decode(uint8_t byte)
{
    static struct frame frame;
    static uint8_t size;
    static uint16_t crc = CRC_START;
    static bool escaped, spoilt;

    if (byte == END) {
        /* The CRC of a message followed by its own CRC is zero. */
        bool whole = !spoilt && !escaped && crc == 0 &&
                     size == sizeof frame.header + frame.header.length + sizeof crc;
        size = 0;
        crc = CRC_START;
        escaped = spoilt = false;
        return whole ? &frame : NULL;
    }
    if (escaped) {
        spoilt |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
        byte = byte == ESCAPED_END ? END : ESCAPE;
        escaped = false;
    } else if (byte == ESCAPE) {
        escaped = true;
        return NULL;
    }
    if (size == sizeof frame) {
        spoilt = true;
        return NULL;
    }
    ((uint8_t *)&frame)[size++] = byte;
    crc = _crc_xmodem_update(crc, byte);
    return NULL;
}

const struct frame *link_receive(void)
{
    const struct frame *frame = NULL;
    for (uint8_t head = ring_head; !frame && ring_tail != head;)
        frame = decode(ring[ring_tail++]);
    return frame;
}

static void put(uint8_t byte, bool (*meanwhile)(void))
{
    do
        meanwhile();
    while (bit_is_clear(UCSR0A, UDRE0));
    UDR0 = byte;
}

static uint16_t put_escaped(const void *data, uint8_t size, uint16_t crc, bool (*meanwhile)(void))
{
    for (const uint8_t *next = data; size--; next++) {
        uint8_t byte = *next;
        crc = _crc_xmodem_update(crc, byte);
        if (byte == END || byte == ESCAPE) {
            put(ESCAPE, meanwhile);
            byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
        }
        put(byte, meanwhile);
    }
    return crc;
}

void link_send(struct header header, const void *payload, bool (*meanwhile)(void))
{
    put(END, meanwhile);
    uint16_t crc = put_escaped(&header, sizeof header, CRC_START, meanwhile);
    crc = put_escaped(payload, header.length, crc, meanwhile);
    uint8_t checksum[] = {crc >> 8, crc};
    put_escaped(checksum, sizeof checksum, crc, meanwhile);
    put(END, meanwhile);
}
