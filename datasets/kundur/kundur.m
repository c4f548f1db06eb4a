function mpc = kundur
% The two-area system of P. Kundur, Power System Stability and Control, McGraw-Hill,
% 1994, example 12.6. The voltages, Qg and the reference's Pg are from an AC power flow.
mpc.baseMVA = 100;
% id type Pd Qd Gs Bs area Vm
mpc.bus = [
 1 2 0 0 0 0 1 1.03;
 2 2 0 0 0 0 1 1.01;
 3 3 0 0 0 0 2 1.03;
 4 2 0 0 0 0 2 1.01;
 5 1 0 0 0 0 1 1.0065;
 6 1 0 0 0 0 1 0.9781;
 7 1 967 100 0 200 1 0.961;
 8 1 0 0 0 0 1 0.9486;
 9 1 1767 100 0 350 2 0.9714;
 10 1 0 0 0 0 2 0.9835;
 11 1 0 0 0 0 2 1.0083;
];
% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
 1 700 185 9999 -9999 1.03 900 1 900 0;
 2 700 235 9999 -9999 1.01 900 1 900 0;
 3 719 176 9999 -9999 1.03 900 1 900 0;
 4 700 202 9999 -9999 1.01 900 1 900 0;
];
% from to r x b rateA rateB rateC tap shift status
mpc.branch = [
 1 5 0 0.016667 0 0 0 0 0 0 1;
 2 6 0 0.016667 0 0 0 0 0 0 1;
 3 11 0 0.016667 0 0 0 0 0 0 1;
 4 10 0 0.016667 0 0 0 0 0 0 1;
 5 6 0.0025 0.025 0.04375 0 0 0 0 0 1;
 6 7 0.001 0.01 0.0175 0 0 0 0 0 1;
 7 8 0.011 0.11 0.1925 0 0 0 0 0 1;
 7 8 0.011 0.11 0.1925 0 0 0 0 0 1;
 8 9 0.011 0.11 0.1925 0 0 0 0 0 1;
 8 9 0.011 0.11 0.1925 0 0 0 0 0 1;
 9 10 0.001 0.01 0.0175 0 0 0 0 0 1;
 10 11 0.0025 0.025 0.04375 0 0 0 0 0 1;
];
