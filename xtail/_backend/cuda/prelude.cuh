// What the steps of every kernel share. The text that follows it is written by emit.py.

typedef long long i64;

// The blocks that work on one row.
struct Team { int block, blocks; };

#define INF __longlong_as_double(0x7ff0000000000000LL)
#define NOT_A_NUMBER __longlong_as_double(0x7ff8000000000000LL)

// NumPy's meanings

template <class T> __device__ T add(T a, T b) { return a + b; }
template <class T> __device__ T bitwise_and(T a, T b) { return a & b; }
template <class T> __device__ T bitwise_or(T a, T b) { return a | b; }
template <class T> __device__ T maximum(T a, T b) { return a > b || a != a ? a : b; }
template <class T> __device__ T minimum(T a, T b) { return a < b || a != a ? a : b; }

__device__ i64 floor_divide(i64 a, i64 b) {
    if (b == 0 || b == -1) return a * b;
    return a / b - (a % b != 0 && (a ^ b) < 0);
}

__device__ i64 modulo(i64 a, i64 b) { return b ? a - floor_divide(a, b) * b : 0; }

template <class T> __device__ T mantissa(T x) {
    int exponent;
    return frexp(x, &exponent);
}

// These are long, and would take most of the compiler's time if each use had its own copy.
#define CALLED(name) \
    template <class... T> __device__ __noinline__ auto called_##name(T... x) { return name(x...); }
CALLED(log) CALLED(log1p) CALLED(exp) CALLED(expm1) CALLED(pow)
CALLED(tanh) CALLED(sinh) CALLED(asinh) CALLED(hypot) CALLED(lgamma)

// The work of a whole block, whose threads must all call these together

// The running total at each thread, going on from `total`, which becomes that of them all.
template <class T, T (*join)(T, T)> __device__ __noinline__ T scanned(T x, T &total) {
    __shared__ T warps[32];
    const unsigned lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    for (unsigned gap = 1; gap < 32; gap *= 2) {
        const T earlier = __shfl_up_sync(~0u, x, gap);
        if (lane >= gap) x = join(earlier, x);
    }
    __syncthreads();
    if (lane == 31) warps[warp] = x;
    __syncthreads();
    for (unsigned w = 0; w < blockDim.x / 32; w++) {
        if (w == warp) x = join(total, x);
        total = join(total, warps[w]);
    }
    return x;
}

template <class T, T (*join)(T, T)> __device__ T folded(const T *parts, i64 count, T neutral) {
    T own = neutral;
    for (i64 i = threadIdx.x; i < count; i += blockDim.x) own = join(own, parts[i]);
    scanned<T, join>(own, neutral);
    return neutral;
}

// Read a flag before any thread can go on to overwrite it.
__device__ bool agreed(const bool *flag) {
    const bool value = *flag;
    __syncthreads();
    return value;
}

template <class T> __device__ bool precedes(T a, T b) { return a < b || (a == a && b != b); }

// Batcher's bitonic network on each line, ascending with NaN last. Every exchange has the same
// direction, so the places beyond `count` are skipped. With an `order`, the sort is stable.
template <class T>
__device__ __noinline__ void sort_lines(T *home, i64 *order, int lines, int count, bool shared) {
    extern __shared__ double spare[];
    T *keys = shared ? (T *)spare : home;
    for (int i = threadIdx.x; i < lines * count; i += blockDim.x) {
        keys[i] = home[i];
        if (order) order[i] = i % count;
    }
    int bits = 0;
    while (2 << bits < count) bits++;
    for (int size = 1; size < count; size *= 2) {
        for (int gap = size; gap; gap /= 2) {
            __syncthreads();
            for (int pair = threadIdx.x; pair < lines << bits; pair += blockDim.x) {
                const int start = (pair >> bits) * count, own = pair & ((1 << bits) - 1);
                int low = 2 * own - (own & (gap - 1));
                int high = low ^ (gap == size ? 2 * gap - 1 : gap);
                if (high >= count) continue;
                low += start, high += start;
                const T a = keys[low], b = keys[high];
                if (!precedes(b, a) && (!order || precedes(a, b) || order[low] < order[high]))
                    continue;
                keys[low] = b, keys[high] = a;
                if (order) {
                    const i64 first = order[low];
                    order[low] = order[high], order[high] = first;
                }
            }
        }
    }
    __syncthreads();
    for (int i = threadIdx.x; i < lines * count; i += blockDim.x) home[i] = keys[i];
}
