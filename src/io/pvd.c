/*
  Keeps the .pvd file of a series of pictures. The file is the only state, so a restarted run goes on with it. Each picture has a line:

      <!-- 12 --> <DataSet timestep="0.12" file="u-012.vtu"/>
*/
#include "io/pvd.h"
#include "io/xml.h"
#include <errno.h>
#include <unistd.h>

static const char header[] = "<?xml version=\"1.0\"?>\n<!-- Sumfac rewrites this file with each picture. -->\n"
                             "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
static const char footer[] = "</Collection>\n</VTKFile>\n";
static const char opener[] = "<!-- "; /* of the line of a picture */
static const char digits[] = "0123456789";

/* A run of digits in a name. */
typedef struct {
  const char *start;
  size_t      length;
  long long   value;
} Number;

/* One that equals the step is the likeliest, then a long one, then a late one. Its length is 0 if there is none. */
static Number FindNumber(const char name[], PetscInt step)
{
  Number      best = {.value = -1};
  const char *next = strpbrk(name, digits);

  while (next) {
    const Number number = {.start = next, .length = strspn(next, digits), .value = strtoll(next, NULL, 10)};
    const int    fits   = (number.value == step) - (best.value == step);

    if (fits > 0 || (fits == 0 && number.length >= best.length)) best = number;
    next = strpbrk(next + number.length, digits);
  }
  return best;
}

/* The picture's path without the number and the separator before it, and with .pvd for its extension. */
static void NameSeries(const char picture[], const char name[], const Number *number, size_t size, char series[])
{
  const char *behind    = number->start + number->length;
  const char *extension = strrchr(behind, '.');
  const char *before    = number->start;

  if (before > name && strchr("-_. ", before[-1])) before--;
  if (before == name && behind < extension && strchr("-_. ", *behind)) behind++;
  (void)snprintf(series, size, "%.*s%.*s%s.pvd", (int)(before - picture), picture, (int)(extension - behind), behind,
                 before == name && behind == extension ? "series" : "");
}

static bool ReadHeader(FILE *file)
{
  char start[sizeof(header) - 1];

  return fread(start, 1, sizeof(start), file) == sizeof(start) && memcmp(start, header, sizeof(start)) == 0;
}

static void CopyEarlierPictures(FILE *from, long long number, FILE *to)
{
  char  *line = NULL;
  size_t room = 0;

  while (getline(&line, &room, from) > 0)
    if (strncmp(line, opener, strlen(opener)) == 0 && strtoll(line + strlen(opener), NULL, 10) < number) (void)fputs(line, to);
  free(line);
}

/* With as few digits as give the same number back, and with a point in any locale. */
static void WriteTime(FILE *file, double time)
{
  char text[32];

  (void)snprintf(text, sizeof(text), "%.15g", time);
  if (strtod(text, NULL) != time) (void)snprintf(text, sizeof(text), "%.17g", time);
  for (const char *c = text; *c; c++) (void)fputc(*c == ',' ? '.' : *c, file);
}

/* Returns 0 or an errno. `earlier` may be NULL. */
static int WriteSeries(const char path[], FILE *earlier, const char name[], long long number, double time)
{
  FILE *file = fopen(path, "w");
  bool  failed;

  if (!file) return errno;
  (void)fputs(header, file);
  if (earlier) CopyEarlierPictures(earlier, number, file);
  (void)fprintf(file, "%s%lld --> <DataSet timestep=\"", opener, number);
  WriteTime(file, time);
  (void)fputs("\" file=\"", file);
  HexWriteXMLText(file, name);
  (void)fprintf(file, "\"/>\n%s", footer);
  failed = ferror(file);
  if (fclose(file) != 0) return errno;
  return failed ? EIO : 0;
}

/* The new list replaces the old one only when it is complete, as ParaView may be reading, or the run be killed. */
PetscErrorCode HexAddToSeries(const char picture[], PetscInt step, double time)
{
  const char  *slash  = strrchr(picture, '/');
  const char  *name   = slash ? slash + 1 : picture;
  const Number number = FindNumber(name, step);
  char         series[PETSC_MAX_PATH_LEN + sizeof("series.pvd")], draft[sizeof(series) + sizeof(".part")];
  FILE        *earlier;
  int          failure;

  PetscFunctionBegin;
  if (number.length == 0) PetscFunctionReturn(PETSC_SUCCESS);
  NameSeries(picture, name, &number, sizeof(series), series);
  earlier = fopen(series, "r");
  if (earlier && !ReadHeader(earlier)) {
    (void)fclose(earlier);
    PetscCall(PetscInfo(NULL, "Leaving %s alone, as something else wrote it\n", series));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  (void)snprintf(draft, sizeof(draft), "%s.part", series);
  failure = WriteSeries(draft, earlier, name, number.value, time);
  if (earlier) (void)fclose(earlier);
  if (!failure && rename(draft, series) != 0) failure = errno;
  if (failure) (void)unlink(draft);
  PetscCheck(!failure, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be written (%s): check its folder and the space on its disk",
             series, strerror(failure));
  PetscCall(PetscInfo(NULL, "Added %s to %s, at the time %g\n", name, series, time));
  PetscFunctionReturn(PETSC_SUCCESS);
}
