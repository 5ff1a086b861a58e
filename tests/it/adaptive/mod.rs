//! Tests of adaptive.
