// The modelling conventions of a line. They change its answers, so they are explicit.
#pragma once

namespace wearline {

enum class Material {
  flow,  ///< Continuous: a machine at an empty or full buffer slows to its neighbour's speed.
  parts  ///< Whole parts with blocking after service; a buffer excludes the parts in machines.
};

enum class Failures {
  time,      ///< Machines age on the clock, also while idle or switched off.
  operation  ///< Machines age in proportion to the share of full speed that they use.
};

}  // namespace wearline
