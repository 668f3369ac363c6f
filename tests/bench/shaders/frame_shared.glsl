// SPDX-License-Identifier: MIT

// What the frame rows share between the shaders and the host. It is both GLSL and C.

#define NO_HIT     1000.0f
#define CLEARANCE  0.001f

#define LAMP_HEIGHT 4.4f
#define LAMP_WIDTH  2.4f

// What a frame computes for each pixel.
#define FRAME_PATHS     0u
#define FRAME_SURFACES  1u
#define FRAME_DEPTH     2u
#define FRAME_SHADOW    3u
#define FRAME_OCCLUSION 4u
#define FRAME_SUNLIGHT  5u
#define FRAME_BOUNCE    6u

#define MATERIAL_MATTE  0u
#define MATERIAL_MIRROR 1u
#define MATERIAL_GLASS  2u
#define MATERIAL_LAMP   3u

#define EYE vec3(0.4f, 1.6f, 8.2f)

// The camera's direction through a point of the picture, from 0 to 1, before it is normalized.
#define VIEW_X(across) ((across)-0.5f)
#define VIEW_Y(down)   (0.47f - (down))
#define VIEW_Z         (-0.75f)
