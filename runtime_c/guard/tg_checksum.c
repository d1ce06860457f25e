/* A code that corrects one flipped bit in a part, and detects two. The parity tells which bit of a
 * word it is, and a sum with the weights 3, 5, 7... tells which word. No weight is a power of two,
 * so a flip in the sum itself is told from any other. */
#include "tg_checksum.h"

#define TG_WORD sizeof(uint32_t)
#define TG_FIRST_WEIGHT 3U

typedef enum {
    TG_IN_HEAD,
    TG_IN_DATA_ROWS,
    TG_IN_PLAN_ROWS,
    TG_IN_LOOP
} tg_kind;

/* Where row 0 of a member lies in the guard's state, its size, and how many rows there are. */
typedef struct {
    tg_kind kind;
    size_t offset;
    size_t size;
    int rows;
} tg_member;

#define TG_SIZE(member) sizeof(((const tg_guard *)NULL)->member)
#define TG_WHOLE(kind, member) {(kind), offsetof(tg_guard, member), TG_SIZE(member), 1}
#define TG_ROWS_OF(kind, member)                                                                   \
    {(kind), offsetof(tg_guard, member), TG_SIZE(member[0]),                                       \
     (int)(TG_SIZE(member) / TG_SIZE(member[0]))}

/* The members that have checksums of their own, in the order of their addresses. The head is every
 * other byte before the checksums, so a new member is covered without a line here. A window's rows
 * after the standing one are scratch, and in no part. */
static const tg_member members[] = {
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.lower),
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.upper),
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.nominal),
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.below),
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.above),
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.parameter),
#if TG_HAS_CERTIFIER
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.leeway),
#if TG_RANGES > 0
    TG_ROWS_OF(TG_IN_DATA_ROWS, data.range),
#endif
#endif
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.x),
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.u),
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.gain),
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.lower),
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.upper),
#if TG_CONTINUOUS
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.path_lower),
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.path_upper),
#endif
#if TG_SENSORS > 0
    TG_ROWS_OF(TG_IN_PLAN_ROWS, plan.observer),
#endif
#if TG_LOOPS
    TG_WHOLE(TG_IN_LOOP, plan.loop),
#endif
};

#define TG_MEMBERS ((int)(sizeof(members) / sizeof(members[0])))

/* One row of each member of a kind. */
typedef struct {
    tg_kind kind;
    int row;
} tg_part;

static inline tg_part part_at(int index) {
    tg_part part = {TG_IN_HEAD, 0};
    if (index == TG_HEAD) {
        /* It has no rows. */
    } else if (index <= (TG_PLAN_ROW + TG_N)) {
        part.kind = TG_IN_PLAN_ROWS;
        part.row = index - TG_PLAN_ROW;
    } else if (TG_LOOPS && (index == TG_PLAN_LOOP)) {
        part.kind = TG_IN_LOOP;
    } else {
        part.kind = TG_IN_DATA_ROWS;
        part.row = index - TG_DATA_ROW;
    }
    return part;
}

/* Some bytes of the guard's state. */
typedef struct {
    size_t offset;
    size_t size;
} tg_bytes;

static inline size_t start_of(const tg_member *member, int row) {
    return member->offset + ((size_t)row * member->size);
}

/* The head's bytes before member m or, for TG_MEMBERS, after the last. */
TG_KERNEL tg_bytes gap_before(int m) {
    tg_bytes gap;
    gap.offset = (m > 0) ? start_of(&members[m - 1], members[m - 1].rows) : 0U;
    gap.size = ((m < TG_MEMBERS) ? members[m].offset : offsetof(tg_guard, checksum)) - gap.offset;
    return gap;
}

/* A part is TG_MEMBERS + 1 runs, of which many are empty. */
TG_KERNEL tg_bytes run_of(tg_part part, int m) {
    tg_bytes run = {0U, 0U};
    if (part.kind == TG_IN_HEAD) {
        run = gap_before(m);
    } else if ((m < TG_MEMBERS) && (members[m].kind == part.kind)) {
        run.offset = start_of(&members[m], part.row);
        run.size = members[m].size;
    } else {
        /* The member belongs to other parts. */
    }
    return run;
}

/* Members with a row for each step have none at the end of the horizon. */
TG_KERNEL bool has_run(tg_part part, int m) {
    return (part.kind == TG_IN_HEAD) || ((m < TG_MEMBERS) && (part.row < members[m].rows));
}

typedef struct {
    uint64_t sum;
    uint32_t parity;
} tg_digest;

static inline uint32_t word_at(const tg_guard *guard, size_t offset) {
    uint32_t word;
    (void)memcpy(&word, &((const unsigned char *)guard)[offset], TG_WORD);
    return word;
}

/* Add run m, whose first word has that `weight`, and return the next weight. The weights are odd
 * anyway. Without the "| 1", GCC counts them in 64 bits. */
TG_KERNEL uint32_t add_run(const tg_guard *guard, tg_part part, int m, uint32_t weight,
                           tg_digest *digest) {
    const tg_bytes run = run_of(part, m);
    const uint32_t words = (uint32_t)(run.size / TG_WORD);
    if (has_run(part, m)) {
        TG_UNROLL_SHORT
        for (uint32_t i = 0U; i < words; ++i) {
            const uint32_t word = word_at(guard, run.offset + (i * TG_WORD));
            digest->sum += (uint64_t)word * (uint64_t)((weight + (2U * i)) | 1U);
            digest->parity ^= word;
        }
    }
    return weight + (2U * words);
}

TG_KERNEL tg_digest digest_of(const tg_guard *guard, tg_kind kind, int row) {
    const tg_part part = {kind, row};
    tg_digest digest = {0U, 0U};
    uint32_t weight = TG_FIRST_WEIGHT;
    TG_UNROLL_SHORT
    for (int m = 0; m < TG_MEMBERS; ++m) {
        weight = add_run(guard, part, m, weight, &digest);
    }
    (void)add_run(guard, part, TG_MEMBERS, weight, &digest);
    return digest;
}

/* Each kind of part has a call of its own, in which the compiler knows its members. */
/*@ requires \valid_read(guard) && 0 <= index < TG_PARTS;
    assigns \result \from \nothing; */
TG_NOINLINE tg_digest digest_at(const tg_guard *guard, int index) {
    const tg_part part = part_at(index);
    tg_digest digest;
    if (part.kind == TG_IN_HEAD) {
        digest = digest_of(guard, TG_IN_HEAD, 0);
    } else if (part.kind == TG_IN_PLAN_ROWS) {
        digest = digest_of(guard, TG_IN_PLAN_ROWS, part.row);
    } else if (TG_LOOPS && (part.kind == TG_IN_LOOP)) {
        digest = digest_of(guard, TG_IN_LOOP, 0);
    } else {
        digest = digest_of(guard, TG_IN_DATA_ROWS, part.row);
    }
    return digest;
}

void tg_protect_parts(tg_guard *guard, int first, int last) {
    for (int index = first; index <= last; ++index) {
        const tg_digest digest = digest_at(guard, index);
        tg_checksum *checksum = &guard->checksum[index];
        checksum->low = (uint32_t)digest.sum;
        checksum->high = (uint32_t)(digest.sum >> 32U);
        checksum->parity = digest.parity ^ checksum->low ^ checksum->high;
    }
}

/* What a part's digest should be. */
static inline tg_digest stored_at(const tg_guard *guard, int index) {
    const tg_checksum *checksum = &guard->checksum[index];
    const tg_digest digest = {((uint64_t)checksum->high << 32U) | checksum->low,
                              checksum->parity ^ checksum->low ^ checksum->high};
    return digest;
}

static inline bool is_intact(const tg_guard *guard, int index) {
    const tg_digest found = digest_at(guard, index);
    const tg_digest stored = stored_at(guard, index);
    return (found.sum == stored.sum) && (found.parity == stored.parity);
}

bool tg_head_is_intact(const tg_guard *guard) {
    return is_intact(guard, TG_HEAD);
}

/* Flip `bit` in the word, if there is one, where that adds `change` to the sum. */
TG_COLD bool flip_back(tg_guard *guard, tg_part part, uint32_t bit, uint64_t change) {
    bool found = false;
    uint32_t weight = TG_FIRST_WEIGHT;
    for (int m = 0; m <= TG_MEMBERS; ++m) {
        const tg_bytes run = run_of(part, m);
        for (size_t at = 0U; at < run.size; at += TG_WORD) {
            if (has_run(part, m)) {
                const uint32_t word = word_at(guard, run.offset + at);
                const uint32_t other = word ^ bit;
                if ((((uint64_t)other - (uint64_t)word) * weight) == change) {
                    (void)memcpy(&((unsigned char *)guard)[run.offset + at], &other, TG_WORD);
                    found = true;
                }
            }
            weight += 2U;
        }
    }
    return found;
}

/* The flip may be in the checksum: in its parity, or in either half of its sum. */
TG_COLD bool correct_bit(tg_guard *guard, int index) {
    const tg_digest found = digest_at(guard, index);
    const tg_digest stored = stored_at(guard, index);
    const uint32_t bit = found.parity ^ stored.parity;
    const uint64_t differing = found.sum ^ stored.sum;
    return (bit != 0U) && ((bit & (bit - 1U)) == 0U) &&
           ((differing == 0U) || (differing == bit) || (differing == ((uint64_t)bit << 32U)) ||
            flip_back(guard, part_at(index), bit, stored.sum - found.sum));
}

static void note_upset(tg_guard *guard) {
    tg_count_evidence(guard, guard->step, TG_MEMORY_UPSET);
    if (guard->upsets < INT_MAX) {
        ++guard->upsets;
    }
    tg_protect_head(guard);
}

/* The alarm is in the head, so that must be right before its checksum is renewed. Zeros are their
 * own checksum, and every count is in range among them. */
TG_COLD void handle_upset(tg_guard *guard, int index) {
    if (correct_bit(guard, index) &&
        ((index == TG_HEAD) || is_intact(guard, TG_HEAD) || correct_bit(guard, TG_HEAD)) &&
        tg_is_ready(guard)) {
        tg_protect_part(guard, index);
        note_upset(guard);
    } else {
        (void)memset(guard, 0, sizeof *guard);
    }
}

bool tg_check_parts(tg_guard *guard, int first, int last) {
    bool intact = true;
    for (int index = first; index <= last; ++index) {
        if (!is_intact(guard, index)) {
            handle_upset(guard, index);
            intact = false;
        }
    }
    return intact;
}
