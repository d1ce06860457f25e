/* A code that corrects one flipped bit in a part, and detects two. The parity tells which bit of a
 * word it is, and a sum with the weights 3, 5, 7... tells which word. No weight is a power of two,
 * so a flip in the sum itself is told from any other. */
#include "tg_seal.h"

#define TG_WORD sizeof(uint32_t)
#define TG_FIRST_WEIGHT 3U

/* Where row 0 of a member lies in the mission, and its size. Only the rows before `rows` exist. */
typedef struct {
    size_t offset;
    size_t size;
    int rows;
} tg_member;

#define TG_SIZE(member) sizeof(((const tg_mission *)NULL)->member)
#define TG_ROWS_OF(member, rows) {offsetof(tg_mission, member), TG_SIZE(member[0]), (rows)}
#define TG_WHOLE(member) {offsetof(tg_mission, member), TG_SIZE(member), 1}
#define TG_BETWEEN(from, to)                                                                       \
    {offsetof(tg_mission, from), offsetof(tg_mission, to) - offsetof(tg_mission, from), 1}

static const tg_member head_members[] = {
    TG_BETWEEN(ready, data), TG_WHOLE(data.sensor), TG_BETWEEN(plan.start, plan.x),
#if TG_RECEDING
    TG_WHOLE(plan.step),
#endif
#if TG_CONTINUOUS && TG_HAS_CERTIFIER
    TG_WHOLE(data.fineness),
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    TG_WHOLE(data.rules),
#endif
};

static const tg_member plan_members[] = {
    TG_ROWS_OF(plan.x, TG_N + 1),      TG_ROWS_OF(plan.u, TG_N + TG_LOOPS),
    TG_ROWS_OF(plan.gain, TG_N),       TG_ROWS_OF(plan.lower, TG_N + 1),
    TG_ROWS_OF(plan.upper, TG_N + 1),
#if TG_CONTINUOUS
    TG_ROWS_OF(plan.path_lower, TG_N), TG_ROWS_OF(plan.path_upper, TG_N),
#endif
};

static const tg_member data_members[] = {
    TG_ROWS_OF(data.lower, TG_STATE_ROWS),  TG_ROWS_OF(data.upper, TG_STATE_ROWS),
    TG_ROWS_OF(data.nominal, TG_STEP_ROWS), TG_ROWS_OF(data.below, TG_STEP_ROWS),
    TG_ROWS_OF(data.above, TG_STEP_ROWS),   TG_ROWS_OF(data.parameter, TG_STATE_ROWS),
#if TG_HAS_CERTIFIER
    TG_ROWS_OF(data.leeway, TG_STEP_ROWS),
#endif
};

/* Row `row` of each of some members. */
typedef struct {
    const tg_member *member;
    int members;
    int row;
} tg_part;

#define TG_PART(members, row) {(members), (int)(sizeof(members) / sizeof((members)[0])), (row)}

static inline tg_part part_at(int index) {
    tg_part part = TG_PART(head_members, 0);
    if (index >= TG_DATA_ROW) {
        const tg_part row = TG_PART(data_members, index - TG_DATA_ROW);
        part = row;
    } else if (index >= TG_PLAN_ROW) {
        const tg_part row = TG_PART(plan_members, index - TG_PLAN_ROW);
        part = row;
    } else {
        /* It is the head. */
    }
#if TG_LOOPS
    static const tg_member loop[1] = {TG_WHOLE(plan.loop)};
    if (index == TG_PLAN_LOOP) {
        const tg_part whole = TG_PART(loop, 0);
        part = whole;
    }
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    static const tg_member proven[1] = {TG_WHOLE(data.proven)};
    if (index == TG_LAST_DATA) {
        const tg_part whole = TG_PART(proven, 0);
        part = whole;
    }
#endif
    return part;
}

typedef struct {
    uint64_t sum;
    uint32_t parity;
} tg_digest;

static inline uint32_t word_at(const tg_mission *mission, size_t offset) {
    uint32_t word;
    (void)memcpy(&word, &((const unsigned char *)mission)[offset], TG_WORD);
    return word;
}

static inline size_t start_of(const tg_member *member, int row) {
    return member->offset + ((size_t)row * member->size);
}

/* The weights are odd anyway. Without the "| 1", GCC counts them in 64 bits. */
TG_KERNEL tg_digest digest_of(const tg_mission *mission, tg_part part) {
    tg_digest digest = {0U, 0U};
    uint32_t weight = TG_FIRST_WEIGHT;
    TG_UNROLL_SHORT
    for (int m = 0; m < part.members; ++m) {
        const tg_member *member = &part.member[m];
        const uint32_t words = (uint32_t)(member->size / TG_WORD);
        if (part.row < member->rows) {
            TG_UNROLL_SHORT
            for (uint32_t i = 0U; i < words; ++i) {
                const uint32_t word = word_at(mission, start_of(member, part.row) + (i * TG_WORD));
                digest.sum += (uint64_t)word * (uint64_t)((weight + (2U * i)) | 1U);
                digest.parity ^= word;
            }
        }
        weight += 2U * words;
    }
    return digest;
}

/* Each kind of part has a call of its own, in which the compiler knows its members. */
/*@ requires \valid_read(mission) && 0 <= index < TG_PARTS;
    assigns \result \from \nothing; */
TG_BULKY tg_digest digest_at(const tg_mission *mission, int index) {
    tg_digest digest;
    if (index == TG_HEAD) {
        digest = digest_of(mission, part_at(TG_HEAD));
    } else if (index <= (TG_PLAN_ROW + TG_N)) {
        const tg_part row = TG_PART(plan_members, index - TG_PLAN_ROW);
        digest = digest_of(mission, row);
#if TG_LOOPS
    } else if (index == TG_PLAN_LOOP) {
        digest = digest_of(mission, part_at(TG_PLAN_LOOP));
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    } else if (index == TG_LAST_DATA) {
        digest = digest_of(mission, part_at(TG_LAST_DATA));
#endif
    } else {
        const tg_part row = TG_PART(data_members, index - TG_DATA_ROW);
        digest = digest_of(mission, row);
    }
    return digest;
}

void tg_seal_parts(tg_mission *mission, int first, int last) {
    for (int index = first; index <= last; ++index) {
        const tg_digest digest = digest_at(mission, index);
        tg_seal *seal = &mission->seal[index];
        seal->low = (uint32_t)digest.sum;
        seal->high = (uint32_t)(digest.sum >> 32U);
        seal->parity = digest.parity ^ seal->low ^ seal->high;
    }
}

/* What a part's digest should be. */
static inline tg_digest sealed_at(const tg_mission *mission, int index) {
    const tg_seal *seal = &mission->seal[index];
    const tg_digest digest = {((uint64_t)seal->high << 32U) | seal->low,
                              seal->parity ^ seal->low ^ seal->high};
    return digest;
}

static inline bool is_intact(const tg_mission *mission, int index) {
    const tg_digest found = digest_at(mission, index);
    const tg_digest sealed = sealed_at(mission, index);
    return (found.sum == sealed.sum) && (found.parity == sealed.parity);
}

bool tg_head_is_intact(const tg_mission *mission) {
    return is_intact(mission, TG_HEAD);
}

/* Flip `bit` in the word, if there is one, where that adds `change` to the sum. */
TG_SELDOM bool flip_back(tg_mission *mission, tg_part part, uint32_t bit, uint64_t change) {
    bool found = false;
    uint32_t weight = TG_FIRST_WEIGHT;
    for (int m = 0; m < part.members; ++m) {
        const tg_member *member = &part.member[m];
        for (size_t at = 0U; at < member->size; at += TG_WORD) {
            if (part.row < member->rows) {
                const size_t offset = start_of(member, part.row) + at;
                const uint32_t word = word_at(mission, offset);
                const uint32_t other = word ^ bit;
                if ((((uint64_t)other - (uint64_t)word) * weight) == change) {
                    (void)memcpy(&((unsigned char *)mission)[offset], &other, TG_WORD);
                    found = true;
                }
            }
            weight += 2U;
        }
    }
    return found;
}

/* The flip may be in the seal: in its parity, or in either half of its sum. */
TG_SELDOM bool mend(tg_mission *mission, int index) {
    const tg_digest found = digest_at(mission, index);
    const tg_digest sealed = sealed_at(mission, index);
    const uint32_t bit = found.parity ^ sealed.parity;
    const uint64_t differing = found.sum ^ sealed.sum;
    return (bit != 0U) && ((bit & (bit - 1U)) == 0U) &&
           ((differing == 0U) || (differing == bit) || (differing == ((uint64_t)bit << 32U)) ||
            flip_back(mission, part_at(index), bit, sealed.sum - found.sum));
}

static void note_upset(tg_mission *mission) {
    tg_count_evidence(mission, mission->step, TG_MEMORY_UPSET);
    if (mission->upsets < INT_MAX) {
        ++mission->upsets;
    }
    tg_seal_head(mission);
}

/* The alarm is in the head, so that must be right before it is sealed again. Zeros are their own
 * checksum, and every count is in range among them. */
TG_SELDOM void answer_upset(tg_mission *mission, int index) {
    if (mend(mission, index) &&
        ((index == TG_HEAD) || is_intact(mission, TG_HEAD) || mend(mission, TG_HEAD)) &&
        tg_is_ready(mission)) {
        tg_seal_part(mission, index);
        note_upset(mission);
    } else {
        (void)memset(mission, 0, sizeof *mission);
    }
}

bool tg_check_parts(tg_mission *mission, int first, int last) {
    bool intact = true;
    for (int index = first; index <= last; ++index) {
        if (!is_intact(mission, index)) {
            answer_upset(mission, index);
            intact = false;
        }
    }
    return intact;
}
