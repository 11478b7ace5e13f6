// What the machine allows this process.
#pragma once

#include <string>

namespace subray {

// By its affinity, and by the quota of its control group.
int usable_cores();

// Bytes: the machine's, or its control group's if that is less.
double node_memory();

// Bytes, by ulimit.
double process_memory_limit();

// The lesser of the two, for one who needs this much.
double usable_memory(double needed);

// The most bytes that this process has had resident, or 0 if the system does not tell.
double peak_resident_bytes();

// Throws InputError, which `subject` begins, as in "these modes need".
void check_fits_memory(double bytes, double limit, const std::string& subject);

}  // namespace subray
