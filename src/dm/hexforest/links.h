/* Which trees share a face, from their vertices. */
#pragma once

#include <stdint.h>

/*
  Fills in p4est's tree_to_tree and tree_to_face, for a mesh in which at most two trees share a face. `corner` is [tree][2^dim],
  and `work` has room for vertices + 2 dim trees numbers.
*/
void HexLinkFaces(int dim, int32_t vertices, int32_t trees, const int32_t corner[], int32_t work[], int32_t treeToTree[], int8_t treeToFace[]);
