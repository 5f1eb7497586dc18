mod barriers;
mod faults;
mod journals;
mod power_cuts;
mod secrecy;
