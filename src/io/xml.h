/* Any text as a valid attribute of an XML file. */
#pragma once

#include <stddef.h>
#include <stdio.h>

/*
  Copies text as UTF-8, cut between two characters if it does not fit into `size` bytes. A byte that is no part of a character in UTF-8
  is taken for Latin-1, and a character that XML forbids becomes an underscore.
*/
void HexCopyAsUTF8(const char text[], size_t size, char copy[]);

/* Writes the same, with the characters that have a meaning in XML escaped. */
void HexWriteXMLText(FILE *file, const char text[]);
