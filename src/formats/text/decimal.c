#include "formats/text/decimal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_EXACT_POWER 22
/* Digits past these could only decide a tie between two doubles. */
#define KEPT_DIGITS 40

const double decimal_powers[LARGEST_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static char *put(char *text, const char *bytes, size_t size) {
    return (char *)memcpy(text, bytes, size) + size;
}

char *decimal_format_count(char *text, uint64_t count) {
    char digits[20];
    size_t first = sizeof digits;
    do
        digits[--first] = (char)('0' + count % 10);
    while (count /= 10);
    return put(text, digits + first, sizeof digits - first);
}

static double times_power(double value, int power) {
    for (; power > LARGEST_EXACT_POWER; power -= LARGEST_EXACT_POWER)
        value *= decimal_powers[LARGEST_EXACT_POWER];
    for (; power < -LARGEST_EXACT_POWER; power += LARGEST_EXACT_POWER)
        value /= decimal_powers[LARGEST_EXACT_POWER];
    return power < 0 ? value / decimal_powers[-power] : value * decimal_powers[power];
}

/* The first `count` digits of a positive number, and the power of ten of the first of them. */
static uint64_t leading_digits(double value, int count, int *power) {
    /* log10(2) in 20 bits. This is the right power, or one too low. */
    *power = (ilogb(value) * 315653) >> 20;
    for (;; ++*power) {
        const uint64_t digits = (uint64_t)llrint(times_power(value, count - 1 - *power));
        if ((double)digits < decimal_powers[count])
            return digits;
    }
}

/* Writes `count` digits with a point after `whole` of them, unless none are left by then. */
static char *put_with_point(char *text, const char *digits, int count, int whole) {
    text = put(text, digits, (size_t)whole);
    if (count <= whole)
        return text;
    *text++ = '.';
    return put(text, digits + whole, (size_t)(count - whole));
}

char *decimal_format(char *text, double value, int digits) {
    if (isnan(value))
        return put(text, "NaN", 3);
    if (value < 0)
        *text++ = '-';
    value = fabs(value);
    if (isinf(value))
        return put(text, "Inf", 3);
    if (value < 1e15 && value == (double)(int64_t)value)
        return decimal_format_count(text, (uint64_t)value);

    int power;
    char leading[DECIMAL_SIZE];
    int count =
        (int)(decimal_format_count(leading, leading_digits(value, digits, &power)) - leading);
    while (count > 1 && leading[count - 1] == '0')
        count--;
    if (power >= 0 && power < digits)
        return put_with_point(text, leading, count, power + 1);
    if (power < 0 && power >= -4)
        return put(put(text, "0.000", (size_t)(1 - power)), leading, (size_t)count);
    text = put_with_point(text, leading, count, 1);
    text = put(text, power < 0 ? "e-0" : "e+0", abs(power) < 10 ? 3 : 2);
    return decimal_format_count(text, (uint64_t)abs(power));
}

/* A number's significant digits, as a whole number that is to be scaled by a power of ten. */
typedef struct numeral {
    char digits[KEPT_DIGITS + DECIMAL_SIZE];
    size_t count;
    int64_t power;
} numeral;

/* Returns the end of the digits and the mark, or NULL if there is no digit. */
static const char *read_significand(const char *at, const char *end, char mark, numeral *number) {
    bool in_fraction = false, any = false;
    for (; at < end && (is_digit(*at) || (*at == mark && !in_fraction)); at++) {
        if (*at == mark) {
            in_fraction = true;
            continue;
        }
        any = true;
        number->power += (number->count == KEPT_DIGITS) - in_fraction;
        if (number->count < KEPT_DIGITS && (number->count > 0 || *at != '0'))
            number->digits[number->count++] = *at;
    }
    return any ? at : NULL;
}

static bool read_exponent(const char *at, const char *end, numeral *number) {
    if ((*at++ | 0x20) != 'e')
        return false;
    const bool negative = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    const char *const start = at;
    int64_t power = 0;
    for (; at < end && is_digit(*at); at++)
        power = power < INT32_MAX ? power * 10 + (*at - '0') : power;
    number->power += negative ? -power : power;
    return at > start && at == end;
}

static double nearest_double(numeral *number) {
    if (number->count <= 15 && llabs(number->power) <= LARGEST_EXACT_POWER) {
        double whole = 0; /* Both factors are exact, so the result is rounded only once. */
        for (size_t i = 0; i < number->count; i++)
            whole = whole * 10 + (number->digits[i] - '0');
        return times_power(whole, (int)number->power);
    }
    /* Text without a decimal point means the same to strtod in every locale. */
    char *end = put(number->digits + number->count, number->power < 0 ? "e-" : "e+", 2);
    *decimal_format_count(end, (uint64_t)llabs(number->power)) = '\0';
    return strtod(number->digits, NULL);
}

bool decimal_parse(const char *text, size_t length, char mark, double *value) {
    static const char typeset_minus[] = "\xe2\x88\x92";
    const char *const end = text + length;
    size_t sign = length > 0 && (*text == '-' || *text == '+');
    if (length >= 3 && memcmp(text, typeset_minus, 3) == 0)
        sign = 3;
    numeral number = {.count = 0};
    const char *rest = read_significand(text + sign, end, mark, &number);
    if (!rest || (rest < end && !read_exponent(rest, end, &number)))
        return false;
    const double size = nearest_double(&number);
    *value = sign > 0 && *text != '+' ? -size : size;
    return true;
}

short_text spell_integer(int64_t number) {
    short_text name = {"-"};
    *decimal_format_count(name.text + (number < 0),
                          number < 0 ? -(uint64_t)number : (uint64_t)number) = '\0';
    return name;
}
