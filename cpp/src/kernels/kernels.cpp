// Compiled once per instruction set; WEARLINE_KERNELS names the table that this copy defines.
#include "kernels/kernels.hpp"

#include "kernels/departures.hpp"
#include "kernels/diagram.hpp"
#include "kernels/flow.hpp"
#include "kernels/hawkes.hpp"
#include "kernels/nine_state.hpp"

namespace wearline::detail {

const Kernels WEARLINE_KERNELS = {fade,      carry,     excite,    slopes, decide, weigh, solve_nine_state,
                                  step_flow, pass_part, draw_ahead};

}  // namespace wearline::detail
