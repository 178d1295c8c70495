//! The espresso machine: controller, safety, simulator and back ends.
