/* One instruction set's kernels, as the table that the binding calls through. */
#include "kernels.h"

#define KERNEL_ENTRY(result, name, arguments) KERNEL(name),
const Kernels KERNEL(kernels) = {KERNELS(KERNEL_ENTRY)};
