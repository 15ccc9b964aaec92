/* Included after each law's file, to make a `tumble_law` of it that is called LAW_NAME. */
#ifndef LAW_PREDICTION
#define LAW_PREDICTION PREDICT_LIMITED
#endif
#ifndef LAW_SOURCE
#define LAW_SOURCE 0u
#endif

_Static_assert(sizeof(law_settings) <= TUMBLE_LAW_SLOTS * sizeof(float), "law_settings has too many settings");
_Static_assert(sizeof(law_state) <= TUMBLE_LAW_STATE_BYTES, "law_state is too big for the drone");
_Static_assert(sizeof(law_record) <= TUMBLE_LAW_RECORDS * sizeof(float), "law_record has too many values");

static void LAW_PART(begin)(const law_input *in, void *state) { reset(in, state); }

static vec3f LAW_PART(advance)(const law_input *in, const void *settings, void *state, void *record) {
  return step(in, settings, state, record);
}

static const tumble_law LAW_NAME = {LAW_PART(begin), LAW_PART(advance), LAW_SOURCE,
                                    sizeof(law_settings) / sizeof(float), LAW_PREDICTION};

#undef LAW_NAME
#undef LAW_PREDICTION
#undef LAW_SOURCE
