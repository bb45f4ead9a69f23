/* strtoll() and strtod() with the same results, and a short cut for the plain numbers that make up nearly all of a mesh file. */
#pragma once

#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* Appends a run of digits to `digits`, which wraps around if they are too many. Returns the first other character. */
static inline const char *HexAppendDigits(const char text[], uint64_t *digits)
{
  uint64_t number = *digits;

  while (*text >= '0' && *text <= '9') number = 10 * number + (uint64_t)(*text++ - '0');
  *digits = number;
  return text;
}

static inline int64_t HexParseInteger(const char text[], const char *behind[])
{
  uint64_t digits = 0;
  int64_t  value;
  char    *end;

  *behind = HexAppendDigits(text, &digits);
  if (*behind > text && *behind - text <= 18) return (int64_t)digits;
  value   = strtoll(text, &end, 10);
  *behind = end;
  return value;
}

/* Where the digits and the power of ten are both exact doubles, their quotient is rounded correctly. */
static inline double HexParseReal(const char text[], const char *behind[])
{
  static const double power[]  = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18};
  const bool          negative = *text == '-';
  uint64_t            digits   = 0;
  const char         *point = HexAppendDigits(text + negative, &digits), *fraction = point + (*point == '.');
  const char         *last  = HexAppendDigits(fraction, &digits);
  const int64_t       whole = point - text - negative, decimals = last - fraction;
  double              value;
  char               *end;

  if (FLT_EVAL_METHOD == 0 && whole > 0 && whole + decimals <= 19 && digits <= (uint64_t)1 << DBL_MANT_DIG && (unsigned char)*last <= ' ') {
    value   = (double)digits / power[decimals];
    *behind = last;
    return negative ? -value : value;
  }
  value   = strtod(text, &end);
  *behind = end;
  return value;
}
