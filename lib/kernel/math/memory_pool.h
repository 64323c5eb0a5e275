// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>

#include <array>
#include <cstddef>
#include <deque>
#include <memory>
#include <new>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Holds memory that was set aside beforehand, so that a kernel can start and end its parts while
/// it runs without calling the system's allocator, which may wait.
///
/// It is a segregated free list: a block comes from the list of its size class, from one of up to
/// twice its size, or from the unused end of the spare region, in constant time. Failing both, the
/// pool grows by a block from the heap. One thread at a time may use a pool, and it must outlive
/// its blocks.
class KALMANFREQ_API memory_pool
{
public:
    /// Every block is aligned to this many bytes, which suits any vector instruction.
    static constexpr size_t alignment = 64;

    /// Whoever is \c building may wait for the heap, and so leaves the spare region alone.
    enum class use { running, building };

    /// While a scope lasts, allocate() on its thread draws from its pool.
    class scope
    {
    public:
        explicit scope(memory_pool& pool, use purpose = use::running);
        ~scope();
        scope(const scope&) = delete;
        scope& operator=(const scope&) = delete;

    private:
        memory_pool* d_outer;
        use d_outer_use;
    };

    memory_pool() = default;
    ~memory_pool();
    memory_pool(const memory_pool&) = delete;
    memory_pool& operator=(const memory_pool&) = delete;

    /// Sets \p spare bytes aside, unless that has been done before.
    void reserve(size_t spare);

    /// Draws from the pool in scope, or with none from the heap.
    static void* allocate(size_t bytes);
    static void release(void* block) noexcept;

private:
    struct header;
    /// There are this many size classes in each octave.
    static constexpr size_t classes_an_octave = 16;

    std::byte* grow(size_t bytes);
    header* take(size_t size_class, size_t bytes);

    /// Each region from the heap begins with a header that links it to the one before.
    header* d_regions = nullptr;
    std::byte* d_next = nullptr;
    size_t d_left = 0, d_reserved = 0;
    std::array<header*, 64 * classes_an_octave> d_free{};
};

/// Makes a container draw from the memory_pool in scope.
template <typename T>
struct pool_allocator {
    using value_type = T;

    pool_allocator() = default;
    template <typename Other>
    explicit pool_allocator(const pool_allocator<Other>&)
    {
    }
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may well be a pointer.
    T* allocate(size_t count) { return static_cast<T*>(memory_pool::allocate(count * sizeof(T))); }
    void deallocate(T* block, size_t) { memory_pool::release(static_cast<void*>(block)); }
    bool operator==(const pool_allocator&) const { return true; }
    bool operator!=(const pool_allocator&) const { return false; }
};

template <typename T>
using pooled_vector = std::vector<T, pool_allocator<T>>;
template <typename T>
using pooled_deque = std::deque<T, pool_allocator<T>>;

/// Objects of a class with this base are made in the memory_pool in scope.
struct pooled_object {
    static void* operator new(size_t bytes) { return memory_pool::allocate(bytes); }
    static void operator delete(void* block) { memory_pool::release(block); }
};

} // namespace gr::kalmanfreq::kernel
