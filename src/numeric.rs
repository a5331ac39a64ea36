//! Numerical methods that know nothing of maintenance.

pub(crate) mod components;
pub(crate) mod decimal;
pub(crate) mod gmres;
pub(crate) mod lanes;
pub(crate) mod minimise;
pub(crate) mod newton;
pub(crate) mod quadrature;
pub(crate) mod root;
pub(crate) mod sparse;
pub(crate) mod work;
