//! What `Imager` and `Cooler` promise, tested alike on all three simulators.

#![allow(clippy::unwrap_used, clippy::panic)]

mod cameras;
mod cooler;
mod imager;

/// Makes a test of each clause, in a module for the camera.
macro_rules! contract {
    ($module:ident: $camera:ty) => {
        mod $module {
            contract!(@tests $camera, imager:
                calls_without_a_series_are_refused
                a_frame_passes_through_its_phases_and_is_taken_once
                a_second_exposure_is_refused_while_one_runs
                an_aborted_exposure_gives_no_frame_and_the_next_one_works
                end_series_aborts_and_leaves_no_series
                end_series_puts_the_subframe_back
                an_impossible_request_is_refused
                every_call_is_short
                any_poll_may_be_dropped
                only_an_exposure_that_ran_to_its_end_is_offered_for_rescue
                an_abort_that_is_dropped_leaves_nothing_to_rescue
            );
            contract!(@tests $camera, cooler:
                the_sensor_reaches_its_set_point_and_warms_again
                reading_changes_nothing_and_costs_no_frame
                a_stopped_cooler_has_no_set_point
                warming_leaves_a_cooler_off
            );
        }
    };
    (@tests $camera:ty, $part:ident: $($clause:ident)+) => {
        $(
            #[tokio::test(start_paused = true)]
            async fn $clause() {
                crate::$part::$clause::<$camera>().await;
            }
        )+
    };
}

contract!(sbig: crate::cameras::Sbig);
contract!(si: crate::cameras::Si);
contract!(zimpol: crate::cameras::Zimpol);
