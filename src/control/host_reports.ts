// The host, as a report describes it. Fields may be added, but never removed or changed.

export interface DeviceReport {
  name: string;
  mtu: number;
  isSwitchedOn: boolean;
  isUp: boolean;
  driver?: string;
  driverVersion?: string;
  /** The bus's name for its make and model. */
  chip?: string;
  wifi?: {
    phy: string;
    type: string;
    /** In MHz. These four are absent while it is on no channel. */
    frequency?: number;
    channel?: number;
    width?: string;
    txPowerDbm?: number;
    rfkill?: "hard" | "soft";
    savesPower: boolean;
    /** Its modes, channels and combinations, or why they could not be read. */
    radio: object | string;
    stations: object[] | string;
  };
}

export interface HostReport {
  kernel: string;
  architecture: string;
  system?: string;
  model?: string;
  devices: DeviceReport[];
}
