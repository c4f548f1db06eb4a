function mpc = valley
%VALLEY  A made-up case of five buses. valley.raw is the same case.
mpc.version = '2';
mpc.baseMVA = 200;
%  id type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
  10  3    0  0  0  0  1  1.04  9   20  1  1.1  0.9;
  20  2   30  0  0  0  1  1.02  0  220  1  1.1  0.9;
  30  1  120  0  5  0  1  1.00  0  220  1  1.1  0.9;
  40  1  100  0  0  0  1  0.98  0  220  1  1.1  0.9;
  50  4   10  0  0  0  1  1.00  0  220  1  1.1  0.9;
];
%  bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  10  180  0  Inf  -Inf  1.04  400  1  300  0;
  20   90  0   50   -50  1.02  150  1  120  0;
  40   50  0   50   -50  1.00  100  0  100  0;
];
%  from to r x b rates tap shift status
mpc.branch = [
  20  30  0.01  0.2  0  0 0 0  0     0  1;
  20  30  0.01  0.4  0  0 0 0  0     0  1;
  30  40  0.01  0.1  0  0 0 0  0     0  1;
  20  40  0.01  0.3  0  0 0 0  0     0  0;
  40  50  0.01  0.3  0  0 0 0  0     0  1;
  10  40  0     0.1  0  0 0 0  1.05  3  1;
];
mpc.bus_name = { 'Dam'; 'Mill % 2'; 'O''Hare ]'; 'Town'; 'Ruin' };
