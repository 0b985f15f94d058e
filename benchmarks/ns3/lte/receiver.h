// What a station measures on its resource blocks, and the channel quality that it gives its scheduler.

#pragma once

#include "network.h"

#include <ns3/component-carrier-enb.h>
#include <ns3/ff-mac-sched-sap.h>
#include <ns3/ff-mac-scheduler.h>
#include <ns3/lte-common.h>
#include <ns3/lte-enb-net-device.h>
#include <ns3/lte-vendor-specific-parameters.h>

#include <algorithm>
#include <cmath>
#include <valarray>

using PerBlock = std::valarray<double>;

constexpr double BLOCK_HZ = 180e3;
constexpr double THERMAL_NOISE_DBW_PER_HZ = -204;
constexpr int MIN_GRANT_BLOCKS = 3;
constexpr double NEWEST_SUBFRAME_WEIGHT = 0.2; // in the interference that link adaptation expects

class Receiver
{
  public:
    Receiver(ns3::Ptr<ns3::LteEnbNetDevice> device, const StationSpec& spec)
        : m_noiseW(BLOCK_HZ * std::pow(10, (THERMAL_NOISE_DBW_PER_HZ + spec.noiseFigureDb) / 10)),
          m_presentW(m_noiseW, spec.nBlocks),
          m_expectedW(m_presentW)
    {
        auto carrier = ns3::DynamicCast<ns3::ComponentCarrierEnb>(device->GetCcMap().at(0));
        m_scheduler = carrier->GetFfMacScheduler()->GetFfMacSchedSapProvider();
    }

    void AddInterference(const PerBlock& receivedW)
    {
        m_presentW += receivedW;
    }

    // Noise and interference in this subframe.
    const PerBlock& PresentW() const
    {
        return m_presentW;
    }

    void EndSubframe()
    {
        m_expectedW += NEWEST_SUBFRAME_WEIGHT * (m_presentW - m_expectedW);
        m_presentW = m_noiseW;
    }

    // ns-3's sounding signals spread a UE's power over the whole band, and miss the interference of data.
    // This replaces their report with the SINR on the share that round robin gives each of `nSharing` links.
    void AdaptLink(uint16_t rnti, double signalW, int nSharing)
    {
        int nBlocks = std::max<int>(m_expectedW.size() / nSharing, MIN_GRANT_BLOCKS);
        ns3::FfMacSchedSapProvider::SchedUlCqiInfoReqParameters report{};
        report.m_ulCqi.m_type = ns3::UlCqi_s::SRS;
        for (double interferenceW : m_expectedW)
        {
            double sinrDb = 10 * std::log10(signalW / nBlocks / interferenceW);
            report.m_ulCqi.m_sinr.push_back(ns3::LteFfConverter::double2fpS11dot3(sinrDb));
        }
        ns3::VendorSpecificListElement_s sender;
        sender.m_type = SRS_CQI_RNTI_VSP;
        sender.m_length = sizeof(ns3::SrsCqiRntiVsp);
        sender.m_value = ns3::Create<ns3::SrsCqiRntiVsp>(rnti);
        report.m_vendorSpecificList.push_back(sender);
        m_scheduler->SchedUlCqiInfoReq(report);
    }

  private:
    double m_noiseW;
    PerBlock m_presentW;
    PerBlock m_expectedW;
    ns3::FfMacSchedSapProvider* m_scheduler;
};
