/* Runs the firmware under simavr, with its UART on a pseudo-terminal and tones on A0.
 *
 *   harness FIRMWARE.elf LINK [-t HZ:VOLTS]... [-o OFFSET] [-n NOISE] [-p PERIOD] [-s SPEED] [-c]
 *
 * -p puts an edge on D8 every PERIOD cycles, and the tones restart at each unless -c is given.
 * -s holds the simulation to SPEED times real time. SIGUSR1 resets the chip.
 *
 * simavr starts no conversion from compare match B or on going to sleep, and models no
 * sample-and-hold, so all three are supplied here as the datasheet describes them. */
#include <fcntl.h>
#include <math.h>
#include <pty.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "avr_adc.h"
#include "avr_ioport.h"
#include "avr_uart.h"
#include "sim_avr.h"
#include "sim_elf.h"

#define HZ 16000000
#define TURN 65536
#define MILLISECOND (HZ / 1000)
#define BYTE_CYCLES (11 * HZ / 500000) /* simavr counts a parity bit even where there is none */
#define HOLD_CYCLES (3 + 2 * 128)      /* from the flag: synchronisation and 2 ADC clocks */
#define START_CYCLES (3 + 64)          /* simavr converts in 13 ADC clocks, the chip in 13.5 */
#define MAX_TONES 16
#define SLEEP 0x9588 /* the instruction */

enum { TIFR1 = 0x36, ADCSRA = 0x7A, ADCSRB = 0x7B, TCCR1B = 0x81, OCR1BL = 0x8A, OCR1BH = 0x8B };
enum { OCF1B = 1 << 2, ADIF = 1 << 4, ADATE = 1 << 5, ADSC = 1 << 6, ADEN = 1 << 7,
       ADTS = 7, ADTS_COMPARE_B = 5 };

static avr_t *avr;
static int terminal;
static double frequencies[MAX_TONES], amplitudes[MAX_TONES], offset, noise, speed = 1;
static int tones;
static bool continuous, match_flag;
static avr_cycle_count_t period, timer_start, tones_start;
static volatile sig_atomic_t stop, reset;

static void raise_irq(uint32_t device, int index, uint32_t value)
{
    avr_raise_irq(avr_io_getirq(avr, device, index), value);
}

static void call_at(avr_cycle_count_t cycle, avr_cycle_timer_t callback)
{
    avr_cycle_timer_register(avr, cycle - avr->cycle, callback, NULL);
}

/* The converter */

static avr_cycle_count_t hold(avr_t *, avr_cycle_count_t when, void *)
{
    double seconds = (double)(when - tones_start) / HZ;
    double volts = offset + noise * sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
    for (int tone = 0; tone < tones; tone++)
        volts += amplitudes[tone] * cos(2 * M_PI * frequencies[tone] * seconds);
    raise_irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0, lround(fmin(fmax(volts, 0), 5) * 1000));
    return 0;
}

static avr_cycle_count_t convert(avr_t *, avr_cycle_count_t, void *)
{
    raise_irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_IN_TRIGGER, 1);
    raise_irq(AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_IN_TRIGGER, 0);
    return 0;
}

static avr_cycle_count_t match(avr_t *, avr_cycle_count_t when, void *)
{
    bool listening = (avr->data[ADCSRA] & (ADATE | ADSC)) == ADATE &&
                     (avr->data[ADCSRB] & ADTS) == ADTS_COMPARE_B;
    if (listening && !match_flag) {
        call_at(when + START_CYCLES, convert);
        call_at(when + HOLD_CYCLES, hold);
    }
    match_flag = true;
    return when + TURN;
}

static void on_timer_write(avr_t *, avr_io_addr_t address, uint8_t value, void *)
{
    if (address == TCCR1B)
        timer_start = avr->cycle;
    if (address == TIFR1 && value & OCF1B)
        match_flag = false;
    if (address == OCR1BL) {
        uint16_t count = avr->cycle - timer_start, compare = avr->data[OCR1BH] << 8 | value;
        call_at(avr->cycle + (uint16_t)(compare - count) + 1, match); /* the flag follows by 1 */
    }
}

/* A chip that enters Idle with its converter enabled starts a conversion at once. */
static void on_falling_asleep(void)
{
    if ((avr->data[ADCSRA] & (ADEN | ADSC)) != ADEN)
        return;
    avr_io_addr_t io = AVR_DATA_TO_IO(ADCSRA);
    avr->io[io].w.c(avr, ADCSRA, (avr->data[ADCSRA] & ~ADIF) | ADSC, avr->io[io].w.param);
    call_at(avr->cycle + HOLD_CYCLES, hold);
}

/* The trigger */

static avr_cycle_count_t edge(avr_t *, avr_cycle_count_t when, void *)
{
    if (!continuous)
        tones_start = avr->cycle; /* what the timer captures: up to an instruction after `when` */
    raise_irq(AVR_IOCTL_IOPORT_GETIRQ('B'), 0, 0);
    raise_irq(AVR_IOCTL_IOPORT_GETIRQ('B'), 0, 1);
    return when + period;
}

/* The serial line */

static void on_uart_output(avr_irq_t *, uint32_t value, void *)
{
    uint8_t byte = value;
    (void)!write(terminal, &byte, 1); /* lost if nobody reads, as on a wire */
}

static avr_cycle_count_t feed_uart(avr_t *, avr_cycle_count_t when, void *)
{
    static uint8_t bytes[256];
    static ssize_t next, count;
    if (next >= count) {
        next = 0;
        count = read(terminal, bytes, sizeof bytes);
        if (count <= 0)
            return when + MILLISECOND / 4;
    }
    raise_irq(AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT, bytes[next++]);
    return when + BYTE_CYCLES;
}

/* Never catches up after a delay, which would leave the host less time than a real board does. */
static avr_cycle_count_t keep_pace(avr_t *, avr_cycle_count_t when, void *)
{
    static double last;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    double now = time.tv_sec + time.tv_nsec / 1e9;
    last = fmax(now, last + 1e-3 / speed);
    if (last > now)
        usleep((last - now) * 1e6);
    return when + MILLISECOND;
}

static void do_not_sleep(avr_t *, avr_cycle_count_t) {}

static void on_signal(int number)
{
    *(number == SIGUSR1 ? &reset : &stop) = true;
}

/* A reset forgets the timers and the UART's flags. */
static void power_up(void)
{
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    call_at(avr->cycle + MILLISECOND, feed_uart);
    call_at(avr->cycle + MILLISECOND, keep_pace);
    if (period)
        call_at(avr->cycle + period, edge);
}

static bool parse_options(int argc, char **argv)
{
    for (int option; (option = getopt(argc, argv, "t:o:n:p:s:c")) != -1;) {
        switch (option) {
        case 't':
            if (tones == MAX_TONES ||
                sscanf(optarg, "%lf:%lf", &frequencies[tones], &amplitudes[tones]) != 2)
                return false;
            tones++;
            break;
        case 'o': offset = atof(optarg); break;
        case 'n': noise = atof(optarg); break;
        case 'p': period = atol(optarg); break;
        case 's': speed = atof(optarg); break;
        case 'c': continuous = true; break;
        default: return false;
        }
    }
    return argc - optind == 2;
}

static bool open_terminal(const char *link)
{
    int far_end; /* stays open, so that the host may come and go */
    struct termios raw = {.c_cflag = CREAD};
    cfmakeraw(&raw);
    return openpty(&terminal, &far_end, NULL, &raw, NULL) == 0 &&
           fcntl(terminal, F_SETFL, O_NONBLOCK) == 0 && symlink(ttyname(far_end), link) == 0;
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    if (!parse_options(argc, argv) || elf_read_firmware(argv[optind], &firmware)) {
        fputs("usage: harness FIRMWARE.elf LINK [OPTION]...; see harness.c\n", stderr);
        return 2;
    }
    const char *link = argv[optind + 1];
    if (!open_terminal(link)) {
        perror(link);
        return 1;
    }

    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HZ;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr->sleep = do_not_sleep;
    avr_register_io_write(avr, TCCR1B, on_timer_write, NULL);
    avr_register_io_write(avr, TIFR1, on_timer_write, NULL);
    avr_register_io_write(avr, OCR1BL, on_timer_write, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
                            on_uart_output, NULL);
    power_up();

    signal(SIGTERM, on_signal);
    signal(SIGINT, on_signal);
    signal(SIGUSR1, on_signal);
    printf("ready on %s\n", link);
    fflush(stdout);

    int state = cpu_Running;
    while (!stop && state != cpu_Done && state != cpu_Crashed) {
        uint16_t opcode = avr->flash[avr->pc] | avr->flash[avr->pc + 1] << 8;
        if (avr->state == cpu_Running && opcode == SLEEP)
            on_falling_asleep();
        state = avr_run(avr);
        if (reset) {
            reset = false;
            avr_reset(avr);
            power_up();
        }
    }
    unlink(link);
    return !stop;
}
