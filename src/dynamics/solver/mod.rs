//! Trajectories and Lyapunov spectra of flows and maps.

mod bound;
mod flow;
mod frame;
mod jacobian;
mod lobatto;
mod lyapunov;
mod map;
mod tangent;
mod trajectory;

pub use lyapunov::lyapunov_spectrum;
pub use trajectory::trajectory;
