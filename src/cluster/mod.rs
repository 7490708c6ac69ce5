//! Spreading a plan over machines that share a cache folder.

pub mod script;
pub mod shard;
pub mod slurm;
