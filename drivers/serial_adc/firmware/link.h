/* Frames over the UART: SLIP around a header, a payload and a CRC-16. */
#ifndef LINK_H
#define LINK_H

#include <stdbool.h>

#include "protocol.h"

#define BYTE_TICKS (10 * F_CPU / BAUD)

void link_init(void);

/* The next frame among the bytes that have arrived, good until the next call, or NULL. */
const struct frame *link_receive(void);

/* Send a frame, calling `meanwhile` for each byte and for as long as the UART is busy. */
void link_send(struct header header, const void *payload, bool (*meanwhile)(void));

#endif
