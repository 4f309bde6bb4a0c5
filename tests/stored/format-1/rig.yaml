# The ankle of Mazumder, Hekman and Carloni (IEEE Access, 2024): a maxon EC-i 30 drives a ball screw,
# which works a lever through series springs. "Assumed" marks what the paper does not give.
# To describe your own actuator, copy this file and pass it to --rig.
format: 1
name: stored
joint: ankle

motor:
  top_speed_rpm: 6870
  acceleration_rpm_s: 250000  # assumed
  quick_stop_rpm_s: 200000    # assumed
  current_limit_a: 3.2        # at 306 N for each amp, this stays under the push-off spring's 1000 N
  encoder_counts: 4096        # a turn, after quadrature; assumed
  direction: 1                # 1 if rising counts dorsiflex, -1 if they plantarflex

linkage:                      # angle = atan(nut travel / lever)
  gear_ratio: 7.4             # gear 3.7 x belt 2
  lead_mm: 4
  lever_mm: 70

joint_encoder:                # the drive's sensor 2; leave this group out if there is none
  counts: 16384               # a turn of the joint; assumed
  direction: 1

angles:                       # all assumed; the paper needs -20 to +10
  range_deg: [-24, 14]        # no setpoint leaves this
  drive_limits_deg: [-26, 16] # the drive faults beyond this
  hard_stops_deg: [-30, 20]
  following_error_deg: 2      # the drive faults when the motor falls this far behind
  encoder_mismatch_deg: 5     # the bench stops when the two encoders differ by this much

virtual:                      # the simulated mechanics; real hardware needs none of this
  supply_v: 24
  torque_constant_nm_a: 0.0286
  resistance_ohm: 0.381       # 24 V over the stall current, 1800 mNm / 28.6 mNm/A
  inductance_h: 0.0003        # assumed
  motor_inertia_kg_m2: 1.8e-6 # rotor, gears and screw, seen at the motor; assumed
  coulomb_friction_nm: 0.004  # at the motor; assumed
  viscous_friction_nm_s: 4.0e-6  # at the motor, for each rad/s; assumed
  screw_efficiency: 0.92
  push_off_spring_n_mm: 100
  heel_spring_n_mm: 375
  backlash_deg: 0.2           # whole play at the joint; assumed
  foot_inertia_kg_m2: 0.008   # assumed
  foot_weight_nm: 0.3         # the foot's weight plantarflexes the joint; assumed
  joint_damping_nm_s: 0.3     # for each rad/s; assumed
