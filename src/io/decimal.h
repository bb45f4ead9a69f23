/* strtoll() and strtod() with the same results, and a short cut for the plain numbers that make up nearly all of a mesh file. */
#pragma once

#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum {
  HEX_DIGITS_OF_INT64  = 18, /* so many digits always fit */
  HEX_DIGITS_OF_UINT64 = 19
};

/* Appends a run of digits to `digits`, which wraps around if they are too many. Returns the first other character. */
static inline const char *HexAppendDigits(const char text[], uint64_t *digits)
{
  uint64_t number = *digits;

  while (*text >= '0' && *text <= '9') {
    number = 10 * number + (uint64_t)(*text - '0');
    text++;
  }
  *digits = number;
  return text;
}

/* `behind` becomes the first character that is not part of the number. */
static inline int64_t HexParseInteger(const char text[], const char *behind[])
{
  uint64_t digits = 0;
  int64_t  value;
  char    *end;

  *behind = HexAppendDigits(text, &digits);
  if (*behind > text && *behind - text <= HEX_DIGITS_OF_INT64) return (int64_t)digits;
  value   = strtoll(text, &end, 10);
  *behind = end;
  return value;
}

/* The short cut takes [-]digits[.digits] before a blank. If the digits and the power of ten are exact doubles, their quotient is rounded correctly. */
static inline double HexParseReal(const char text[], const char *behind[])
{
  static const double power[]       = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18};
  uint64_t            digits        = 0;
  const bool          negative      = *text == '-';
  const char         *whole         = negative ? text + 1 : text;
  const char         *endOfWhole    = HexAppendDigits(whole, &digits);
  const char         *fraction      = *endOfWhole == '.' ? endOfWhole + 1 : endOfWhole;
  const char         *endOfFraction = HexAppendDigits(fraction, &digits);
  const int64_t       wholeDigits   = endOfWhole - whole;
  const int64_t       decimals      = endOfFraction - fraction;
  const bool          isPlain       = wholeDigits > 0 && (unsigned char)*endOfFraction <= ' ';
  const bool          isExact       = wholeDigits + decimals <= HEX_DIGITS_OF_UINT64 && digits <= ((uint64_t)1 << DBL_MANT_DIG);
  const bool          roundsOnce    = FLT_EVAL_METHOD == 0;
  double              value;
  char               *end;

  if (isPlain && isExact && roundsOnce) {
    value   = (double)digits / power[decimals];
    *behind = endOfFraction;
    return negative ? -value : value;
  }
  value   = strtod(text, &end);
  *behind = end;
  return value;
}
