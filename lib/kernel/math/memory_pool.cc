// SPDX-License-Identifier: GPL-3.0-or-later
#include "memory_pool.h"

#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr std::align_val_t aligned{memory_pool::alignment};

// AddressSanitizer sees the bounds only of blocks that come from the heap.
#ifdef __SANITIZE_ADDRESS__
constexpr bool uses_pools = false;
#else
constexpr bool uses_pools = true;
#endif

thread_local memory_pool* in_scope = nullptr;
thread_local memory_pool::use in_use = memory_pool::use::running;

} // namespace

/// A header lies just before each block. A block from the heap has no owner.
struct alignas(memory_pool::alignment) memory_pool::header {
    memory_pool* owner;
    size_t size_class;
    header* next;
};

memory_pool::scope::scope(memory_pool& pool, use purpose)
    : d_outer(std::exchange(in_scope, uses_pools ? &pool : nullptr)),
      d_outer_use(std::exchange(in_use, purpose))
{
}

memory_pool::scope::~scope()
{
    in_scope = d_outer;
    in_use = d_outer_use;
}

void memory_pool::reserve(size_t spare)
{
    if (spare > d_reserved) {
        d_next = grow(spare);
        d_left = d_reserved = spare;
    }
}

memory_pool::~memory_pool()
{
    while (d_regions != nullptr) {
        ::operator delete(std::exchange(d_regions, d_regions->next), aligned);
    }
}

std::byte* memory_pool::grow(size_t bytes)
{
    d_regions = new (::operator new(sizeof(header) + bytes, aligned)) header{this, 0, d_regions};
    return reinterpret_cast<std::byte*>(d_regions + 1);
}

memory_pool::header* memory_pool::take(size_t size_class, size_t bytes)
{
    for (size_t larger = size_class; larger <= size_class + classes_an_octave; larger++) {
        if (header* reused = d_free[larger]) {
            d_free[larger] = reused->next;
            return reused;
        }
    }
    if (in_use == use::building || bytes > d_left) {
        return new (grow(bytes)) header{this, size_class, nullptr};
    }
    d_left -= bytes;
    return new (std::exchange(d_next, d_next + bytes)) header{this, size_class, nullptr};
}

void* memory_pool::allocate(size_t bytes)
{
    if (in_scope == nullptr) {
        return new (::operator new(sizeof(header) + bytes, aligned)) header{nullptr, 0, nullptr} +
               1;
    }
    // The size is rounded up to a whole number of steps, of which an octave has a fixed number.
    size_t octave = 0, step = alignment;
    for (; bytes > 2 * classes_an_octave * step; step *= 2) {
        octave++;
    }
    const size_t steps = (bytes + step - 1) / step;
    return in_scope->take(octave * classes_an_octave + steps, sizeof(header) + steps * step) + 1;
}

void memory_pool::release(void* block) noexcept
{
    header* own = static_cast<header*>(block) - 1;
    if (own->owner == nullptr) {
        ::operator delete(own, aligned);
    } else {
        own->next = std::exchange(own->owner->d_free[own->size_class], own);
    }
}

} // namespace gr::kalmanfreq::kernel
