# Run-time choice of vector instructions.
#
# A function that returns `avx2_void` or `avx512_void` is compiled for that instruction set, with
# everything that it calls inlined. One portable loop thus yields all variants, with equal results.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define ZW_PORTABLE_VOID __attribute__((flatten)) void
    #define ZW_AVX2_VOID __attribute__((target("avx2,fma,bmi,bmi2"), flatten)) void
    #define ZW_AVX512_VOID \
        __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,fma,bmi,bmi2"), flatten)) void
    static inline int zw_cpu_level(void) {
        if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")
            || !__builtin_cpu_supports("fma")) return 0;
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw")
            && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
    }
    #else
    #define ZW_PORTABLE_VOID void
    #define ZW_AVX2_VOID void
    #define ZW_AVX512_VOID void
    static inline int zw_cpu_level(void) { return 0; }
    #endif
    """
    ctypedef void portable_void "ZW_PORTABLE_VOID"
    ctypedef void avx2_void "ZW_AVX2_VOID"
    ctypedef void avx512_void "ZW_AVX512_VOID"
    int cpu_level "zw_cpu_level"() noexcept nogil

cdef enum:
    PORTABLE = 0
    AVX2 = 1
    AVX512 = 2

cdef int level() noexcept nogil
