// SPDX-License-Identifier: MIT

struct Hit {
   float t;
   uint primitive;
};

const Hit NO_HIT = Hit(0.0, ~0u);
