/* Turns names into text that XML takes. */
#include "io/xml.h"
#include <stdbool.h>
#include <string.h>

enum {
  MOST_BYTES = 4 /* of a character in UTF-8 */
};

/* The bytes of the character of two or more in UTF-8 that starts here, or 0 if there is none. */
static int MeasureSequence(const unsigned char text[], unsigned *code)
{
  static const unsigned least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000}; /* a smaller one has a shorter form */
  int                   length  = 0;

  while (text[0] & (0x80 >> length)) length++;
  if (length < 2 || length > MOST_BYTES) return 0;
  *code = text[0] & (0x7F >> length);
  for (int i = 1; i < length; i++) {
    if ((text[i] & 0xC0) != 0x80) return 0;
    *code = (*code << 6) | (text[i] & 0x3F);
  }
  if (*code < least[length] || *code > 0x10FFFF || (*code >= 0xD800 && *code <= 0xDFFF)) return 0;
  return length;
}

/* Converts the first character, and returns the text behind it. */
static const char *ConvertCharacter(const char text[], char character[MOST_BYTES + 1])
{
  const unsigned char first = text[0];
  unsigned            code;
  const int           length    = MeasureSequence((const unsigned char *)text, &code);
  const bool          forbidden = length ? code == 0xFFFE || code == 0xFFFF : first < ' ' && !strchr("\t\n\r", first);

  memset(character, 0, MOST_BYTES + 1);
  if (forbidden) character[0] = '_';
  else if (length) memcpy(character, text, length);
  else if (first < 0x80) character[0] = (char)first;
  else {
    character[0] = (char)(0xC0 | (first >> 6));
    character[1] = (char)(0x80 | (first & 0x3F));
  }
  return text + (length ? length : 1);
}

void HexCopyAsUTF8(const char text[], size_t size, char copy[])
{
  size_t used = 0;

  while (*text) {
    char character[MOST_BYTES + 1];

    text = ConvertCharacter(text, character);
    if (used + strlen(character) >= size) break;
    for (const char *byte = character; *byte; byte++) copy[used++] = *byte;
  }
  copy[used] = 0;
}

void HexWriteXMLText(FILE *file, const char text[])
{
  while (*text) {
    char character[MOST_BYTES + 1];

    text = ConvertCharacter(text, character);
    if (strchr("<>&\"\t\n\r", character[0])) (void)fprintf(file, "&#%d;", character[0]);
    else (void)fputs(character, file);
  }
}
