"""The rules of the flight core."""

from testbed.mutants.mutation import Mutation, always, in_core, without

_TABLES = "groundstation/onboard/core/tumble_tables.def"

MUTATIONS = [
    *in_core("tumble_detector", {
        "start: launch speed": always(
            "meets(d, NEED_LAUNCH_SPEED, d->release_climb_m_s, settings->launchSpeed)", "launched_fast_enough"),
        "start: arm's reach": always("meets(d, NEED_ARM_REACH, d->rise_m, settings->armReach)", "beyond_an_arms_reach"),
        "start: free rise": always(
            "meets(d, NEED_FREE_RISE, d->rise_m - d->release_rise_m, CLEARANCE_M)", "end_in_a_free_rise"),
        "start: clear time": always(
            "meets(d, NEED_CLEAR_TIME, d->falling_s, settings->clearTime)", "waits_for_the_clear_time"),
        "start: unbroken fall": always(
            "meets(d, NEED_UNBROKEN_FALL, d->unbroken_s, RECHECK_S)", "a_touch_just_before_the_start"),
        "start: slowed by gravity": always(
            "meets(d, NEED_GRAVITY, slowing_g, 1.0f - FREE_FALL_G)", "spin_that_passes_for_free_fall"),
        "start: no leak in the air": (" && !d->released ?", " ?", "spin_that_passes_for_free_fall"),
        "start: still rising": without("d->climb_m_s <= RISING_M_S", "disarmed_before_it_comes_back_down"),
        "start: not caught again": ("if (d->falling_s == 0.0f ||", "if (", "caught_and_flung_again"),
        "start: longest rise": without("d->falling_s > LONGEST_RISE_S", "spin_that_passes_for_free_fall"),
        "start: no blow": without("acc_g > STRIKE_G", "a_blow_is_no_launch"),
        "start: a drop disarms": without("d->falling_s > DROP_AFTER_S", "a_drop_disarms_before_it_lands"),
        "start: free fall": ("acc_g < FREE_FALL_G +", "acc_g < 0.6f +", "free_fall_is_needed"),
    }),
    *in_core("tumble", {
        "start: still when armed": without(
            "!tumble_estimator_is_still(&core->estimator)", "a_moving_drone_is_not_armed"),
        "start: heartbeat": without("core->since_beat_s > HEARTBEAT_S", "a_lost_heartbeat_disarms_a_waiting_drone"),
        "start: limited wait": without("core->phase_s > core->config.settings.throwWait", "waiting_has_a_limit"),
        "start: a new number": always("arm != core->recorder.header.flight", "a_repeated_packet_cannot_rearm"),
        "start: rehearsal": (
            "} else if (!core->config.settings.rehearsal) {", "} else {", "a_rehearsal_detects_the_throw"),
        "start: the expected settings": without(
            "core->recorder.header.checksum != core->port.expectSum", "an_expected_flight_is_refused"),
        "start: a plain script is not held to them": always(
            "number == core->port.expectFlight", "an_expected_flight_is_refused"),
        "start: settings in range": without("!fit_to_fly", "refuses_a_setting_out_of_range"),
        "start: weak motors": without("s->mass < TUMBLE_WEAKEST_MOTORS * lifted_kg", "wrong_motors_are_measured"),
        "start: strong motors": without("s->mass > TUMBLE_STRONGEST_MOTORS * lifted_kg", "wrong_motors_are_measured"),
        "start: sound sensors": without("core->port.sensorFault != REASON_NONE", "beyond_repair_is_named"),
        "start: a barometer that froze": (
            "&& tumble_barometer_is_frozen(&core->estimator.barometer)", "&& false", "freezes_in_the_hand"),
        "takeover: failed barometer": without("sensor_failure != REASON_NONE", "frozen_barometer_ends_the_trial"),
        "takeover: the sensors disagree": without("flight->witness.disagrees", "slides_away_is_a_sensor_fault"),
        "takeover: not after a clipped gyro": always("!flight->witness.gyro_clipped", "once_the_gyro_has_clipped"),
        "height: no barometer in the throw": (
            "is_barometer_disturbed(core), dt_s", "false, dt_s", "barometer_at_the_release"),
        "gyro: its bias is taken off": (
            "v_sub(w, core->health.gyro_bias_rad_s)", "w", "gyro_bias_is_measured_at_rest"),
        "hop: only its own flight number": always("number == core->port.hopFlight", "ordinary_arming_never_hops"),
        "hop: it must be asked for": without("!tumble_hop_is_asked(&core->port)", "without_the_token_is_refused"),
        "hop: heartbeat": without("core->since_beat_s > HOP_HEARTBEAT_S", "lost_late_cancels"),
        "hop: no movement": without("!tumble_hop_may_start(&core->health, &core->estimator)", "a_touch_cancels"),
        "hop: countdown": always("core->phase_s > TUMBLE_HOP_COUNTDOWN_S", "wait_for_the_whole_countdown"),
        "hop: it must lift off": without("core->phase_s > LIFT_OFF_WITHIN_S", "goes_wrong_is_cut"),
        "hop: it must climb": without("core->phase_s > CLIMB_WITHIN_S", "only_crawls_upward"),
        "hop: frozen barometer": (
            "if (tumble_barometer_is_frozen(&core->estimator.barometer))", "if (false)", "whose_barometer_freezes"),
        "hop: the sensors disagree": without("core->flight.witness.disagrees", "whose_sensors_disagree"),
        "hop: ceiling": ("> HOP_CEILING_M", "> 1e9f", "rises_too_high"),
        "cut: stop": ("abort_flight(core, REASON_STOPPED);", "", "stop_cuts_the_motors_in_one_step"),
        "cut: supervisor": (
            "} else if (!input->can_fly) {", "} else if (false) {", "the_supervisor_withholds_the_motors"),
        "cut: bad reading": without(
            "!isfinite(v_dot(w, w) + v_dot(input->acc_g, input->acc_g) + input->baro_m)",
            "a_reading_that_is_not_finite_cuts"),
        "cut: stalled": ("if (stalled || ", "if (", "a_gap_in_the_readings_cuts"),
        "cut: no ground": without(
            "core->phase_s > tumble_landing_limit_s(&core->config.settings)", "a_descent_that_finds_no_ground"),
        "cut: capsized": without("tumble_guard_capsized(&flight->guard, e->motion.q, dt_s)", "cannot_be_righted"),
        "takeover: time": without("core->phase_s > s->recoverTime", "a_law_that_runs_out_of_time"),
        "landed: high ground": ("from_below || ", "", "ground_above_the_place_of_arming"),
        "calibration: not changed in a trial": (
            "if (!is_active(core)) {\n    tumble_calibration_latch", "if (true) {\n    tumble_calibration_latch",
            "arrives_during_a_trial_waits"),
    }),
    *in_core("tumble_barometer", {
        "height: a jump is rejected": ("b->has_jumped || ", "", "in_the_hover_is_rejected"),
        "height: so is its tail": ("SETTLED_AFTER_S 0.2f", "SETTLED_AFTER_S 0.001f", "in_the_hover_is_rejected"),
        "height: a frozen barometer is left out": (
            " || tumble_barometer_is_frozen(b)", "", "follows_the_accelerometer"),
        "takeover: jumping barometer": without("b->blind_s > LONGEST_BLIND_S", "keeps_jumping_ends"),
    }),
    *in_core("tumble_hop", {
        "hop: at rest": always("health->resting_s > RESTED_S", "unsteady_hand"),
        "hop: level": always("q_up(e->motion.q).z > LEVEL_COSINE", "unless_the_drone_is_level"),
        "hop: a token is on offer": always("port->hopToken != 0", "key_of_zero_is_no_request"),
        "hop: the key is the token": always("port->hopKey == port->hopToken", "without_the_token_is_refused"),
        "hop: a request lapses": ("is_active || has_lapsed || ", "is_active || ", "request_for_a_hop_lapses"),
        "hop: a token is withdrawn": (" || !tumble_hop_may_start(health, e)", "", "void_once_the_drone_has_moved"),
        "hop: a token is used once": ("is_active || has_lapsed", "has_lapsed", "works_only_once"),
        "hop: cut when tilted": ("return REASON_HOP_TILTED;", "", "goes_wrong_is_cut"),
        "hop: cut when spinning": ("? REASON_HOP_SPUN", "? REASON_NONE", "goes_wrong_is_cut"),
    }),
    *in_core("tumble_witness", {
        "height: a low barometer is overruled": ("overrule_barometer(w, e);", "", "slides_away_is_a_sensor_fault"),
    }),
    *in_core("tumble_health", {
        "start: gyro bias": ("return REASON_GYRO_BIAS;", "", "beyond_repair_is_named"),
        "start: accelerometer": ("return REASON_ACC_OFFSET;", "", "beyond_repair_is_named"),
        "start: frozen barometer": ("return REASON_BARO_FROZEN;", "", "frozen_barometer_ends_the_trial"),
        "start: jumping barometer": ("return REASON_BARO_JUMPING;", "", "jumps_at_rest_bars"),
        "start: a recent rest": without("h->since_rest_s > BIAS_KEEPS_S", "measured_long_ago"),
        "start: no drift in the hand": without(
            "v_norm(h->tilt_drift_rad_s) > MOST_TILT_DRIFT_RAD_S", "appears_in_the_hand"),
        "gyro: a hand is no rest": ("< RESTING_RAD_S", "< 1.0f", "measured_long_ago"),
        "gyro: not measured while armed": ("if (!is_active) {", "if (true) {", "steady_turn_while_armed"),
    }),
    *in_core("tumble_calibration", {
        "calibration: finished": always("used->calDate != 0", "unfinished_or_beyond_belief"),
        "calibration: believable": always("fabsf(used->name) <= (float)(most)", "unfinished_or_beyond_belief"),
    }),
    *in_core("tumble_limits", {
        "takeover: ceiling": ("return REASON_CEILING;", "", "at_the_ceiling_and_the_floor"),
        "takeover: floor": ("return REASON_FLOOR;", "", "at_the_ceiling_and_the_floor"),
        "takeover: floor, when swinging": (
            " + FLOOR_PER_SWINGING_M_S * l->swinging_s", "", "a_swinging_drone_is_taken_over_higher"),
        "takeover: oscillation": ("return REASON_OSCILLATED;", "", "with_6_ms_of_delay_fail"),
        "takeover: tipped": ("? REASON_TIPPED_OVER", "? REASON_NONE", "a_hover_that_tips_over"),
        "climb guard": without("estimated_m > GUARDED_ABOVE_M", "the_climb_guard_holds_down"),
        "climb guard: landing": (" || should_sink", "", "fails_to_sink_gets_less_thrust"),
        "hard ceiling": ("> HARD_CEILING_M", "> 1e9f", "over_the_hard_ceiling"),
        "hard ceiling: barometer": ("greatest(barometric_m, inertial_m)", "inertial_m", "over_the_hard_ceiling"),
        "hard ceiling: accelerometer": (
            "greatest(barometric_m, inertial_m)", "barometric_m", "accelerometer_alone_keeps"),
    }),
    *in_core("tumble_guard", {
        "cut: impact": ("return REASON_IMPACT;", "", "impact_cuts_the_motors"),
        "cut: pushed sideways": (
            "{acc_g.x, acc_g.y, along_g}", "{0.0f, 0.0f, along_g}", "a_push_that_the_rotors_cannot_give"),
        "cut: pushed along": (
            "{acc_g.x, acc_g.y, along_g}", "{acc_g.x, acc_g.y, 0.0f}", "a_push_that_the_rotors_cannot_give"),
        "cut: held": ("? REASON_CAUGHT :", "? REASON_NONE :", "a_gentle_catch_is_cut"),
        "cut: propped": without("h_norm(uphill) > PROPPED_SINE", "too_soft_to_twist_the_hand"),
        "cut: pinned": without("wanted.z < PINNED_COSINE * v_norm(wanted)", "passes_for_the_wind"),
        "no cut: wind is no hand": ("MOST_AIR_LEVER_M));", "LEAST_AIR_LEVER_M));", "a_strong_wind_are_not_taken"),
        "landed: bump": without("height_m < TOUCHDOWN_BELOW_M", "a_soft_touchdown_stops"),
        "no cut: bump aloft": always("height_m < TOUCHDOWN_BELOW_M", "the_same_bump_above_the_hand"),
        "landed: resting": without("asked_g < RESTING_THRUST_G", "resting_on_something_soft"),
    }),
    *in_core("tumble_flight", {
        "takeover: nonsense": without("!(v_norm(asked_nm) < ABSURD_NM)", "nonsense_fails_the_trial"),
        "landing: sinks faster when blind": (
            " + BLIND_SINK_M_S2 * e->barometer.blind_s", "", "although_the_accelerometer_drifts"),
        "ramp": ("least(ramp_n, most_n)", "most_n", "the_rotors_start_on_a_ramp"),
    }),
    *in_core("tumble_laws", {
        "start: that very law": ("source == settings->lawSource", "source != 0", "refuses_a_law_that_it_lacks"),
    }),
    *in_core("tumble_landing", {
        "landing: clear of the thrower": ("greatest(CLEAR_M - distance_m, 0.0f)", "0.0f", "lands_well_clear"),
        "landing: never back": ("greatest(CLEAR_M - distance_m, 0.0f)", "CLEAR_M - distance_m", "does_not_fly_back"),
        "landing: overdue": always("l->time_left_s > 0.0f", "as_fast_as_the_descent"),
        "landing: outward": ("1.0f / distance_m", "-1.0f / distance_m", "leads_straight_away"),
        "landing: not from overhead": without("l->way_left_m > CLEAR_M - OVERHEAD_M", "just_over_the_thrower"),
        "landing: gives way when sinking": (
            "spare * MOST_LEAN", "MOST_LEAN + 0.0f * spare", "sinks_gives_way_to_the_wind"),
        "landing: slow when low": ("speed_limit_m_s(height_m))", "HURRY_M_S)", "hurries_away_only_above"),
    }),
    Mutation(
        "phase: a waiting drone is still in the hand", _TABLES,
        "2, TRAIT_ACTIVE | TRAIT_ARMED | TRAIT_BEFORE_RELEASE", "2, TRAIT_ACTIVE | TRAIT_ARMED",
        "a_lost_heartbeat_disarms_a_waiting_drone"),
    Mutation(
        "phase: a descent can be stopped", _TABLES,
        "DESCENDING, 6, TRAIT_ACTIVE | ", "DESCENDING, 6, ", "stop_cuts_the_motors_in_one_step"),
]  # fmt: skip
